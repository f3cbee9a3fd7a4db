"""People's own words, under the banner."""

from collections.abc import Collection

from needs.data.dataset import Dataset, counted_rows
from needs.reporting.document import Section, Text
from needs.vocabulary.errors import did_you_mean
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Comment

OVERVIEW = ""
BRIEFING, SEASON = PAPERS = ("briefing", "season")
WEEK_DAYS = 7


def _of_the_day(dataset: Dataset) -> list[Comment]:
    """One that lasts holds while the newest counts are of its days, since the mail may go out long after those."""
    comments = dataset.settings.comments
    newest = counted_rows(dataset.series).date.max().date() if any(each.until for each in comments) else None
    return [
        each
        for each in comments
        if each.covers(dataset.as_of.date()) or (each.until and newest and each.covers(newest))
    ]


def comments_at(dataset: Dataset, location: str, papers: Collection[str] = (BRIEFING,)) -> list[Comment]:
    """The overview, and the one place that holds all others or stands alone, speak of the same and share theirs."""
    if not (comments := [each for each in _of_the_day(dataset) if each.paper in (None, *papers)]):
        return []
    tops = dataset.locations.index[dataset.locations.parent == ""].tolist()
    whole = {OVERVIEW, *(tops if len(tops) == 1 else [])}
    here = whole if location in whole else {location}
    return [each for each in comments if here.intersection(each.locations or [OVERVIEW])]


def misplaced_comments(dataset: Dataset) -> list[Note]:
    ids = dataset.locations.index
    found = ((each, name) for each in _of_the_day(dataset) for name in each.locations if name not in ids)
    values = ({"date": each.date, "name": name, "hint": did_you_mean(name, ids)} for each, name in found)
    notes, as_of = [Note("comment_place", values=each, warning=True) for each in values], dataset.as_of.date()
    # People write today's date, where the briefing is as of its newest counts.
    early = {each.date for each in dataset.settings.comments if 0 < (each.date - as_of).days < WEEK_DAYS}
    return notes + [Note("comment_date", values={"date": day, "as_of": as_of}, warning=True) for day in sorted(early)]


def signed_text(comment: Comment, language: Language) -> str:
    text, author = comment.text.strip(), " ".join(comment.author.split())
    return (
        language.say("comment.signed", text=text, author=author) if author else language.say("comment.plain", text=text)
    )


def comment_sections(
    dataset: Dataset, location: str, language: Language, papers: Collection[str] = (BRIEFING,)
) -> list[Section]:
    texts = [Text(signed_text(each, language), "comment") for each in comments_at(dataset, location, papers)]
    return [Section("comments", "", list(texts))] if texts else []
