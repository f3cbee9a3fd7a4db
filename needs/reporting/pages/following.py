"""What a weekly page says of the season's plan that was kept."""

from dataclasses import replace

from needs.planning.following import JUDGED_PERIODS, Course
from needs.reporting.document import Block, Figure, Figures, Text
from needs.reporting.drawing.axes import BANNER
from needs.reporting.drawing.season_chart import season_chart
from needs.reporting.outlook import Outlook
from needs.vocabulary.language import Language


def _course(outlook: Outlook) -> Course | None:
    """Of its first measure that the plan has. A sum of places is in no plan."""
    if (kept := outlook.tables.kept_plan) is None:
        return None
    return next(filter(None, (kept.course(outlook.tables.panel, outlook.row, name) for name in outlook.measures)), None)


def level_followed(outlook: Outlook, language: Language) -> str:
    if (course := _course(outlook)) is None:
        return ""
    period = outlook.tables.panel.frequency.planned_by
    figures = {level: course.lately(values) for level, values in course.levels.items()}
    return language.say(
        "season.following",
        measure=language.measure(course.measure),
        course=language.say(f"season.course_{course.following}"),
        date=course.made_on,
        periods=language.say(f"season.{period}", count=min(len(course.known), JUDGED_PERIODS)),
        came=course.lately(course.came),
        **figures,
    )


def following_blocks(outlook: Outlook, language: Language) -> list[Block]:
    if (course := _course(outlook)) is None:
        return []
    is_flow = outlook.is_flow(course.measure) or outlook.week == 1
    title = language.say("label.plain" if is_flow else "season.busiest_day", measure=language.measure(course.measure))
    chart = season_chart(language, replace(BANNER, height=170), title, course.dates, course.levels, came=course.came)
    return [Text(level_followed(outlook, language)), Figures([Figure(title, chart)], 1)]
