"""Who is due which briefings, and the words that go with them."""

import datetime as dt
import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from needs.data.dataset import counted_rows
from needs.planning.alerts import Alert
from needs.reporting.comments import OVERVIEW, comments_at, signed_text
from needs.reporting.outlook import Outlook, ranked, whole_of
from needs.reporting.pages.checks import headline_doubts
from needs.reporting.pages.verdict import verdict
from needs.routine.ledger import Told
from needs.runs.briefings import Pages
from needs.runs.names import file_stems
from needs.vocabulary.connections import Delivery
from needs.vocabulary.language import Language

# Counts older than this are called old in the message.
FRESH_DAYS = 6


@dataclass(frozen=True)
class Briefing:
    name: str
    alert: Alert
    headline: str
    newest: pd.Timestamp
    pdf: Path
    doubts: str
    comments: tuple[str, ...]
    # The digest of what it advises, without the days that only say how far it looks.
    advice: str
    # The digest of its counts up to a day.
    counts_to: Callable[[dt.date], str] = field(compare=False)
    # What an earlier message said that this one corrects.
    corrects: str = ""

    def told(self, before: Told | None, *, is_sent: bool) -> Told:
        """What a recipient knows once this was sent, or passed over."""
        newest = self.newest.date()
        if not is_sent and before and before.headline and before.newest >= newest:
            return before
        headline, counts = self.headline * is_sent, self.counts_to(newest)
        return Told(newest=newest, alert=self.alert, headline=headline, counts=counts, advice=self.advice)

    def _is_correction(self, told: Told, only_rises: bool) -> bool:
        """A newer day's briefing replaces an earlier one by itself, unless it would not be sent."""
        if not told.headline or told.counts == self.counts_to(told.newest):
            return False
        if self.newest.date() > told.newest:
            return only_rises and self.alert.rank < told.alert.rank
        return self.alert != told.alert or told.advice not in ("", self.advice)

    def due(self, told: Told | None, only_rises: bool) -> "Briefing | None":
        """As it is to be sent, if it is."""
        if told and self._is_correction(told, only_rises):
            return replace(self, corrects=told.headline)
        has_risen = self.alert.rank > (told.alert.rank if told else 0)
        is_new = told is None or self.newest.date() > told.newest
        return self if has_risen or (is_new and not only_rises) else None


def _digest(series: pd.DataFrame, places: list[str], day: dt.date) -> str:
    rows = series[series.location.isin(places) & (series.date <= pd.Timestamp(day))].dropna(axis=1, how="all")
    return hashlib.sha256(rows.to_csv(index=False, float_format="%.6g").encode()).hexdigest()[:16]


def _advice(outlooks: Iterable[Outlook]) -> str:
    """For each unit that is in trouble: its alert, and the beds to add."""
    units = [unit for outlook in outlooks for unit in outlook.planned if unit.action]
    advised = [
        (unit.location, unit.measure, unit.alert, unit.plan.this_week.extra, unit.plan.next_week.extra)
        for unit in units
    ]
    return hashlib.sha256(json.dumps(advised).encode()).hexdigest()[:16]


def briefings(pages: Pages, folder: Path) -> dict[str, Briefing]:
    """By location, those that have a PDF. A lone place's briefing stands for the overview."""
    tables, language, stems = pages.tables, pages.layouts.language, file_stems(pages.tables.places)
    series = tables.panel.dataset.series
    newest = counted_rows(series).groupby("location").date.max()
    outlooks, found = list(pages.outlooks.values()), {}

    def comments(location: str) -> tuple[str, ...]:
        return tuple(signed_text(each, language) for each in comments_at(tables.panel.dataset, location))

    for outlook in outlooks:
        places = [outlook.id, *(place.id for place in outlook.within)]
        alert, headline = verdict(outlook, language)
        found[outlook.id] = Briefing(
            name=outlook.name,
            alert=alert,
            headline=headline,
            newest=newest.reindex(places).max(),
            pdf=folder / f"{stems[outlook.id]}.pdf",
            doubts=" ".join(headline_doubts([outlook, *ranked(outlook.within)], language, outlook.id)),
            comments=comments(outlook.id),
            advice=_advice([outlook, *outlook.within]),
            counts_to=cache(partial(_digest, series, places)),
        )
    if len(outlooks) == 1:
        found[OVERVIEW] = found[outlooks[0].id]
    else:
        if tables.panel.is_monthly:
            alert, headline = Alert((overview := pages.overview({})).alert), overview.verdict
        else:
            alert, headline = verdict(whole_of(tables, outlooks), language)
        found[OVERVIEW] = Briefing(
            name=language.say("kind.overview"),
            alert=alert,
            headline=headline,
            newest=newest.max(),
            pdf=folder / "overview.pdf",
            doubts=" ".join(headline_doubts(ranked(each for each in outlooks if not each.within), language)),
            comments=comments(OVERVIEW),
            advice=_advice(outlooks),
            counts_to=cache(partial(_digest, series, list(newest.index))),
        )
    return {location: briefing for location, briefing in found.items() if briefing.pdf.is_file()}


def wishes(delivery: Delivery) -> dict[str, dict[str, bool]]:
    """By address and location, whether it is wanted only when its alert rises. An address may be listed twice."""
    found: dict[str, dict[str, bool]] = {}
    for recipient in delivery.recipients:
        own, stated = found.setdefault(recipient.address, {}), recipient.only_when_alert_rises
        only_rises = delivery.only_when_alert_rises if stated is None else stated
        for location in recipient.locations or [OVERVIEW]:
            own[location] = own.get(location, True) and only_rises
    return found


def _labelled(briefing: Briefing, text: str, language: Language) -> str:
    return text if briefing.alert == "unknown" else f"[{language.say(f'alert.{briefing.alert}')}] {text}"


def letter(due: list[Briefing], today: pd.Timestamp, language: Language) -> tuple[str, list[str]]:
    """Its subject, and a paragraph for each place, the worst first."""
    due = sorted(dict.fromkeys(due), key=lambda briefing: -briefing.alert.rank)
    paragraphs = []
    for briefing in due:
        age = (today - briefing.newest).days
        dated = [language.say("mail.counts_to", date=language.date(briefing.newest, "long_date"))]
        dated += [language.say("mail.old", count=age)] if age > FRESH_DAYS else []
        lines = [_labelled(briefing, briefing.name, language), briefing.headline, *briefing.comments]
        lines += [language.say("text.in_doubt", list=briefing.doubts)] if briefing.doubts else []
        lines += [language.say("mail.corrected", text=briefing.corrects)] if briefing.corrects else []
        paragraphs.append("\n".join([*lines, " ".join(dated)]))
    name = due[0].name if len(due) == 1 else language.say("mail.places", count=len(due))
    subject = _labelled(due[0], language.say("mail.subject", name=name, date=today), language)
    is_correction = any(briefing.corrects for briefing in due)
    return language.say("mail.correction", subject=subject) if is_correction else subject, paragraphs
