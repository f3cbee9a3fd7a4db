"""What a page says of leading signals, such as wastewater: where each is heading, and whether it helped."""

import numpy as np
import pandas as pd

from needs.planning.situation import NOTABLE_CHANGE
from needs.reading.headers import split_parts
from needs.reading.words import has_mark, marks, tokens
from needs.reporting.document import Block, Table, cells
from needs.reporting.outlook import Outlook
from needs.reporting.run_tables import RunTables
from needs.vocabulary.language import Language
from needs.vocabulary.measures import DISEASES

# Single samples are noisy, so a fortnight is compared with the one before. An older one says nothing of today.
COMPARED = pd.Timedelta(days=14)
OLDEST = pd.Timedelta(days=28)


def signal_name(name: str, language: Language) -> str:
    if not has_mark(name, "wastewater"):
        return name.replace("_", " ").capitalize()
    rest = [word for word in tokens(name) if word not in marks("wastewater")]
    named = [language.disease(each) for each in DISEASES if each in split_parts(name)[0]]
    detail = language.join(named) if named and len(rest) == 1 else " ".join(rest)
    return language.say("signal.wastewater") + (f" ({detail})" if detail else "")


def _trend(outlook: Outlook, name: str, language: Language) -> str:
    """At the place or the nearest above it that has the signal. Failing those, the median of the places within."""
    panel = outlook.run.panel
    rows = panel.dataset.signals.dropna(subset=name)
    source = panel.tree.nearest(panel.ids.isin(rows.location))[outlook.row] if outlook.id else -1
    rows = rows[rows.location.isin([panel.ids[source]] if source >= 0 else [place.id for place in outlook.within])]
    if rows.empty or outlook.forecast.as_of - (last := rows.date.max()) > OLDEST:
        return ""
    now, before = (rows[(last - rows.date) // COMPARED == back].groupby("location")[name].mean() for back in (0, 1))
    if (changes := (now[now >= 0] / before[before > 0] - 1).dropna()).empty:
        return ""
    change = float(changes.median())
    key = "signal.level" if abs(change) < NOTABLE_CHANGE else "signal.up" if change > 0 else "signal.down"
    return language.say(key, change=language.percent(abs(change)), date=last)


def _whether_it_helped(own: pd.DataFrame, language: Language) -> str:
    used = own[own.used]
    if used.empty:
        return language.say("signal.useless" if own.gain.notna().any() else "signal.untested")
    targets = [
        language.measure(row.target) + (f" ({language.disease(row.disease)})" if "disease" in own else "")
        for row in used.itertuples()
    ]
    return language.say(
        "signal.helped", list=language.join(targets), gain=language.percent(max(used.gain.mean(), 0.01))
    )


def _by_signal(tables: RunTables) -> list[tuple[str, pd.DataFrame]]:
    return [(str(name), own) for name, own in tables.signals.groupby("signal")] if len(tables.signals) else []


def wastewater(outlook: Outlook, language: Language) -> str:
    told = [
        language.say(
            "signal.told", name=signal_name(name, language), trend=trend, verdict=_whether_it_helped(own, language)
        )
        for name, own in _by_signal(outlook.run)
        if has_mark(name, "wastewater") and (trend := _trend(outlook, name, language))
    ]
    return " ".join(told)


def signal_blocks(tables: RunTables, language: Language) -> list[Block]:
    rows = []
    for name, own in _by_signal(tables):
        lead = own.lead_days[own.used].median() if own.used.any() else np.nan
        rows.append(cells(signal_name(name, language), _whether_it_helped(own, language), language.number(lead)))
    head = [language.say(f"head.{key}") for key in ("signal", "used_for", "lead")]
    return [Table(head, rows, words=2)] if rows else []
