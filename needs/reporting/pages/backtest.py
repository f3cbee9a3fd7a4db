"""How the forecast would have fared on the user's own past, in a planner's words."""

import numpy as np
import pandas as pd

from needs.data.panel import Panel
from needs.evaluation.backtest import Backtest
from needs.evaluation.trust import LEAST_CHECKS, Record, Trust, tasks_of_all_diseases, trust_in_beds
from needs.reporting.document import Block, Cell, Figure, Figures, Section, Table, Text, cells
from needs.reporting.drawing.axes import HALF
from needs.reporting.drawing.charts import checks_chart
from needs.reporting.outlook import PRIORITY
from needs.reporting.pages.wording import illness_name
from needs.vocabulary.language import UNKNOWN, Language
from needs.vocabulary.measures import MEASURES, care_of

PERIODS_AHEAD = (1, 2, 4)
MOST_NAMED = 5
_MARKS = {"held": "normal", "too_few": "watch", "beds_failed": "critical", "ranges_failed": "warning"}


def _name(measure: str, panel: Panel, language: Language) -> str:
    """Beside all patients, an epidemic's count says whose it is."""
    name = language.measure(measure)
    if measure in MEASURES and measure != "cases" and set(panel.values) - set(MEASURES):
        name = language.say("label.with_illness", name=name, illness=illness_name(panel.dataset.diseases, language))
    return language.say("label.plain", measure=name)


def _ahead(days: int, panel: Panel, language: Language) -> str:
    return (
        language.say("season.months", count=days // panel.step)
        if panel.is_monthly
        else language.say("word.weeks", count=days // 7)
    )


def _answer(trust: Trust, panel: Panel, language: Language) -> Text:
    """Can I trust this here?"""
    record, names = trust.overall, panel.dataset.locations["name"]
    sentences = [
        language.say(
            f"trust.{record.verdict}",
            name=language.say(f"beds.{care_of(trust.measure)}"),
            ahead=_ahead(trust.days, panel, language),
            checks=record.checks,
            least=LEAST_CHECKS,
            sufficed=language.percent(record.sufficed),
            confidence=language.percent(record.confidence),
            within=language.percent(record.within),
        )
    ]
    failed = [names[place] for place, own in trust.by_place.items() if own.verdict.endswith("failed")]
    if failed and len(trust.by_place) > 1:
        sentences.append(language.say("trust.failed_at", list=language.join(language.first_of(failed, MOST_NAMED))))
    return Text(" ".join(sentences), "" if record.verdict == "held" and not failed else "caution")


def _by_hospital(trusts: list[Trust], panel: Panel, language: Language) -> list[Block]:
    def row(place: str, trust: Trust, record: Record) -> list[Cell]:
        return cells(
            panel.dataset.locations["name"][place],
            language.say(f"care.{care_of(trust.measure)}"),
            Cell(language.say(f"trust.short_{record.verdict}"), alert=_MARKS[record.verdict]),
            language.number(record.checks),
            language.percent(record.sufficed),
            language.percent(record.within),
        )

    found = [(place, trust, record) for trust in trusts for place, record in trust.by_place.items()]
    found.sort(key=lambda each: not each[2].verdict.endswith("failed"))
    head = [language.say(f"head.{key}") for key in ("place", "beds", "trust", "checks", "sufficed", "inside_90")]
    return [Table(head, [row(*each) for each in found], words=3)]


def _bed_advice(result: Backtest, panel: Panel, language: Language) -> list[Block]:
    rows = [
        cells(
            _name(row.target, panel, language),
            _ahead(row.days, panel, language),
            language.number(row.forecasts),
            language.percent(row.held),
            "×" + language.number(row.times_needed, 1),
            language.number(row.expected_overflows, 1) if np.isfinite(row.brier) else UNKNOWN,
            language.number(row.overflows) if np.isfinite(row.brier) else UNKNOWN,
        )
        for row in result.bed_summary().itertuples()
    ]
    keys = ("beds", "ahead", "checks", "sufficed", "times_needed", "overflows_expected", "overflows_came")
    caption = language.say("caption.bed_checks", confidence=language.percent(result.beds.confidence.iloc[0]))
    return [Table([language.say(f"head.{key}") for key in keys], rows, caption, words=2)]


def _ranges(tasks: pd.DataFrame, first: list[str], panel: Panel, language: Language) -> tuple[Table, list[Figure]]:
    rows, charts, period = [], list[Figure](), max(panel.step, 7)
    tasks = tasks.assign(ahead=np.ceil(tasks.horizon * panel.step / period).astype(int))
    for measure in (name for name in dict.fromkeys([*first, *PRIORITY, *tasks.target]) if name in set(tasks.target)):
        own, name = tasks[tasks.target == measure], _name(measure, panel, language)
        for ahead, group in own[own.ahead.isin(PERIODS_AHEAD)].groupby("ahead"):
            gain = 1 - group.wis.sum() / group.baseline_wis.sum() if group.baseline_wis.sum() else np.nan
            figures = (language.percent(group.coverage_90.mean()), language.number(group.median_error.mean(), 1))
            rows.append(cells(name, _ahead(ahead * period, panel, language), *figures, language.percent(gain)))
        place = own.groupby("location")["observed"].sum().idxmax()
        shown = own[(own.location == place) & (own.ahead <= 2)].sort_values("target_end_date")
        if len(charts) < 2 and shown.target_end_date.nunique() > 1:
            title = f"{name}: {panel.dataset.locations['name'][place]}"
            charts.append(Figure(title, checks_chart(language, HALF, title, shown)))
    head = ["", *(language.say(f"head.{key}") for key in ("ahead", "inside_90", "typical_error", "gain"))]
    return Table(head, rows, language.say("caption.range_checks"), words=2), charts


def backtest_sections(result: Backtest, panel: Panel, language: Language) -> list[Section]:
    tasks = tasks_of_all_diseases(result)
    trusts = trust_in_beds(result, panel)
    table, charts = _ranges(tasks, [trust.measure for trust in trusts], panel, language)
    if not table.rows:
        return [Section("ranges", "", [Text(language.say("text.no_record"))])]
    count, within = tasks.reference_date.nunique(), tasks.coverage_90.mean()
    summary: list[Block] = [_answer(trust, panel, language) for trust in trusts]
    if not trusts:
        verdict = Record(count, sufficed=1, within=within, confidence=1).verdict
        summary.append(Text(language.say(f"trust.short_{verdict}") + ".", "" if verdict == "held" else "caution"))
    if trusts and (target := panel.dataset.settings.capacity.target) < 1:
        summary.append(Text(language.say("trust.target", target=language.percent(target))))
    summary.append(Text(language.say("text.backtest", count=count, share=language.percent(within)), "small"))
    summary += [Figures(charts, 2, language.say("caption.backtest"))] if charts else []
    is_several = any(len(trust.by_place) > 1 for trust in trusts)
    sections = [
        Section("checks", language.say("trust.question"), summary),
        Section(
            "hospitals", language.say("trust.by_hospital"), _by_hospital(trusts, panel, language) if is_several else []
        ),
        Section("advice", language.say("section.bed_checks"), _bed_advice(result, panel, language) if trusts else []),
        Section("ranges", language.say("section.range_checks"), [table]),
    ]
    return [section for section in sections if section.blocks]
