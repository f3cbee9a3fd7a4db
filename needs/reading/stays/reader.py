"""Lists of stays as a table of daily counts. No identifier or row leaves this package."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Floats
from needs.reading.headers import split_parts
from needs.reading.stays import counting
from needs.reading.stays.extract import Edges, find_edges, join, lists_all_in_bed, unfinished_day, up_to
from needs.reading.stays.lengths import stay_lengths
from needs.reading.stays.privacy import quoting_nothing
from needs.reading.stays.rows import HAS, Stays, typed_rows
from needs.reading.table import Meaning, Table
from needs.reading.words import disease_name, fold, has_stem
from needs.vocabulary import limits
from needs.vocabulary.errors import require_choice
from needs.vocabulary.layout import Layout
from needs.vocabulary.measures import DISEASES, EVENTS, GENERAL_PATIENTS, MEASURES
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Choice, OpenQuestion, Question, whose_choices

# A list is of one epidemic's patients if this share of its stays have a disease.
ALL_DISEASED = 0.9
# Same-day stays are remarked on from this share on. From that one, the rows may be emergency visits.
DAY_CASES = 0.05
VISITS = 0.7
# Two extracts are of one hospital if this share of the smaller one's stays are in both.
SAME_STAYS = 0.1
# Chosen: this many times the longest stays, and this many days. It takes that many closed stays to know the longest.
UNCLOSED_FACTOR = 2.5
LEAST_UNCLOSED_DAYS = 60
LEAST_CLOSED = 200
# What a row of a list with one date can be. The last is a list with a row for each night in bed.
ONE_DATE = ("all_admissions", "admissions", "attendances", "cases", "deaths", "all_discharges", "ward_occupied")
# Chosen: a list is short if the earlier counts had this share more patients on its eve, and that many.
SHORT_SHARE = 0.15
SHORT_COUNT = 5


def _stem(file: str) -> str:
    return PurePath(file).name.split(".")[0]


def open_list(name: str, file: str, body: pd.DataFrame, layout: Layout, country: str | None) -> Stays:
    table = Table(name, Meaning("series", kind="hospital"), layout, file=file, date_order="stays")
    with quoting_nothing(name):
        stays = typed_rows(table, body, layout.location or _stem(file or name), country)
    table.infer(table="stays", columns=stays.columns.found)
    table.ignored = stays.columns.free(list(body.columns))
    return stays


def _is_same_hospital(one: Stays, other: Stays) -> bool:
    """Their files differ only by a date or number, or they name the same hospitals, or they share stays."""
    if (
        one.table.layout.priority != other.table.layout.priority
        or one.columns.found.keys() != other.columns.found.keys()
    ):
        return False
    if "location" in one.columns or one.table.layout.location or other.table.layout.location:
        return bool(set(one.rows.location.unique()) & set(other.rows.location.unique()))
    ours, theirs = (pd.MultiIndex.from_frame(s.rows.loc[s.rows.is_known, ["patient", "start"]]) for s in (one, other))
    shared = ours.isin(theirs).sum() > SAME_STAYS * min(len(ours), len(theirs))
    named_alike = len({re.sub(r"[\d\W_]+", "", _stem(each.table.file)) for each in (one, other)}) == 1
    # Files such as site1 and site2 cover the same days.
    return bool(shared or (named_alike and abs(one.rows.start.max() - other.rows.start.max()) > 2))


def _joined(extracts: list[Stays]) -> Stays:
    extracts = sorted(extracts, key=lambda each: each.rows.start.max())
    newest, table = extracts[-1], extracts[-1].table
    if "location" not in newest.columns and not table.layout.location:
        here = re.sub(r"[\W_]*\d[\d\W_]*$", "", _stem(extracts[0].table.file)) or _stem(extracts[0].table.file)
        extracts = [replace(each, rows=each.rows.assign(location=here)) for each in extracts]
    rows, unclosed = extracts[0].rows, False
    for newer in extracts[1:]:
        rows, never = join(rows, newer.rows)
        unclosed |= never
    flags = [name for name in rows if name.startswith(HAS)]
    rows[flags] = rows[flags].eq(other=True)
    table.notes = [note for each in extracts for note in each.table.notes if note.warning or each is newest]
    table.remark("stays_joined", count=len(extracts))
    table.joined = [each.table.file for each in extracts[:-1]]
    if unclosed:
        table.remark("stays_never_closed", warning=True)
        newest.columns.found["discharged"] = []
    return Stays(table, newest.columns, rows)


def _whose(stays: Stays) -> bool:
    """Whether the list is of all patients. Where that cannot be told it is read as an epidemic's, with a question."""
    table, layout, rows = stays.table, stays.table.layout, stays.rows
    diseased = rows[[HAS + name for name in stays.diseases]].any(axis=1).mean()
    if layout.patients:
        return layout.patients == "all"
    if "disease" in stays.columns or diseased:
        return bool(diseased < ALL_DISEASED) and not (layout.disease and not diseased)
    if layout.disease or len(named := split_parts(_stem(table.file))[0] & set(DISEASES)) == 1:
        table.infer(disease=layout.disease or next(iter(named)))
        return False
    if "diagnoses" in stays.columns or "setting" in stays.columns or np.any(rows.get("elective", False)):
        return True
    table.ask(Question("whose_stays", table.name, {}, whose_choices()), "stays_whose")
    return False


def _event(stays: Stays) -> str:
    """What each row is, if it is no stay. "" for a stay, and "admissions" for one with no end."""
    table, header, rows = stays.table, stays.columns["admitted"], stays.rows
    if table.layout.measure:
        require_choice(f"input.measure for the list {table.name}:", table.layout.measure, [*EVENTS, *ONE_DATE[-1:]])
        return "" if "admissions" in table.layout.measure and "discharged" in stays.columns else table.layout.measure
    offered = ONE_DATE[:3] if "discharged" in stays.columns else ONE_DATE
    if "discharged" in stays.columns and ("setting" in stays.columns or (rows.start == rows.end).mean() < VISITS):
        return ""
    says_admitted = "admissions" in split_parts(header)[0] or (
        has_stem(header, "admitted") and not has_stem(header, "arrived")
    )
    # An emergency department also says that it admits those who come.
    words = frozenset().union(*(split_parts(text)[0] for text in (_stem(table.file), *table.ignored)))
    if says_admitted and not ("attendances" in words or any("triage" in fold(each) for each in table.ignored)):
        return "" if "discharged" in stays.columns else "admissions"
    whose = {name: "epidemic" if name in MEASURES else "all" for name in offered}
    choices = [Choice("measure", {"measure": name, "patients": whose[name]}, {"name": name}) for name in offered]
    raise OpenQuestion(Question("what_rows_are", table.name, {"column": header}, choices))


def _groups(stays: Stays, rows: pd.DataFrame, of_all: bool) -> Iterator[tuple[str, bool, pd.DataFrame]]:
    """Each disease or "", whether it stands for all patients, and its rows."""
    stated = disease_name(stays.table.layout.disease or "")
    diseases = [name for name in stays.diseases if stated in ("", name)]
    if of_all:
        yield "", True, rows
    elif len(stays.diseases) <= 1:
        yield stated or "".join(diseases), False, rows
        return
    yield from ((name, False, rows[rows[HAS + name]]) for name in diseases)


def _unlisted(earlier: pd.DataFrame, name: str, edges: Edges, counted: Floats) -> Floats:
    """From the extract's eve on: by how many patients the earlier counts exceed its own. NaN where there are none."""
    days = pd.date_range(pd.Timestamp(edges.first - 1, unit="D"), periods=len(counted))
    if name not in earlier or not edges.has_earlier:
        return np.full(len(counted), np.nan)
    return (
        earlier.dropna(subset=name).drop_duplicates("date").set_index("date")[name].reindex(days).to_numpy(float)
        - counted
    )


def _count_stays(stays: Stays, rows: pd.DataFrame, edges: Edges, of_all: bool, earlier: pd.DataFrame) -> Iterator[dict]:
    has_icu, has_deaths = "icu_start" in stays.rows, bool(stays.rows.died.any())
    is_whole = lists_all_in_bed(rows[~rows.critical])
    for disease, is_all, group in _groups(stays, rows, of_all):
        names = counting.ALL_PATIENTS if is_all else {name: name for name in counting.ONE_DISEASE}
        before = earlier[earlier.disease == disease] if "disease" in earlier and disease else earlier
        for location in rows.location.unique():
            own = group[group.location == location]
            with_eve = counting.daily(own, edges.first - 1, edges.last, has_icu, has_deaths)
            counts = {name: values[1:] for name, values in with_eve.items()}
            for name in counts.keys() & {"ward", "icu", "in_hospital"}:
                unlisted = _unlisted(before[before.location == location], names[name], edges, with_eve[name])
                # Those whom an extract of changes leaves out were in bed on its eve, and on every day since.
                if not is_whole and unlisted[0] > 0:
                    counts[name] += np.nanmin(unlisted).clip(0)
                elif unlisted[0] > max(SHORT_SHARE * with_eve[name][0], SHORT_COUNT):
                    values = {"count": with_eve[name][0], "before": with_eve[name][0] + unlisted[0]}
                    values["date"] = pd.Timestamp(edges.first - 1, unit="D")
                    stays.table.notes.append(Note("stays_fewer", location, names[name], values, warning=True))
            known = counting.within_edges(counts, edges)
            yield {"location": location, "disease": disease} | {names[n]: known[n] for n in known if n in names}


def _count_events(stays: Stays, rows: pd.DataFrame, event: str, edges: Edges, *, of_all: bool) -> Iterator[dict]:
    rows = rows[~rows.is_known | ~rows.duplicated(["location", "patient", "start"])]
    for disease, is_all, group in _groups(stays, rows, of_all):
        for location in rows.location.unique():
            own = group[group.location == location]
            days = {event: own.start} if is_all or not of_all else {}
            if days and event == GENERAL_PATIENTS and "icu_start" in own:
                in_icu = own.icu_start <= own.start
                days = {event: own.start[~in_icu], counting.ALL_PATIENTS["icu"]: own.start[in_icu]}
            if event in ("admissions", "all_admissions"):
                days = {"all_admissions" if is_all else "admissions": own.start}
                days |= {
                    f"{kind}_admissions": own.start[own[kind]] for kind in counting.METHODS if kind in own and is_all
                }
            counts: dict[str, Floats] = {
                name: counting.per_day(each, edges.first, edges.last) for name, each in days.items()
            }
            yield {"location": location, "disease": disease} | counts


def _remark_on(table: Table, rows: pd.DataFrame, edges: Edges) -> None:
    def day(number: int) -> pd.Timestamp:
        return pd.Timestamp(number, unit="D")

    table.remark("stays_counted", count=len(rows))
    if edges.has_earlier:
        table.remark("stays_start", date=day(edges.first))
    if edges.filled > edges.first:
        table.remark("stays_filling", warning=True, date=day(edges.filled))
    if edges.drained < edges.last:
        table.remark("stays_draining", warning=True, date=day(edges.drained))
    if (share := (rows.start == rows.end).mean()) >= DAY_CASES:
        table.remark("stays_day_cases", percent=100 * share)


def _edges(stays: Stays, rows: pd.DataFrame, of_all: bool, earlier: pd.DataFrame) -> Edges:
    edges, stated = find_edges(rows, is_epidemic=not of_all), stays.table.layout.complete_from
    if stated:
        first = min((pd.Timestamp(stated) - pd.Timestamp(0)).days, edges.last)
        return replace(edges, first=first, filled=first, has_earlier=False)
    after = (earlier.date.max() - pd.Timestamp(0)).days + 1 if len(earlier) else edges.first
    # A small hospital's extract may start with a day or two on which nobody left.
    if edges.has_earlier and 0 < edges.first - after <= 2:
        return replace(edges, first=after, filled=after)
    return edges


def _without_unclosed(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A stay that has been open far longer than any has lasted was never closed. It gets the median length."""
    lengths = (rows.end - rows.start)[np.isfinite(rows.end)]
    if len(lengths) < LEAST_CLOSED and not table.layout.longest_stay_days:
        return rows
    longest = table.layout.longest_stay_days or max(UNCLOSED_FACTOR * lengths.quantile(0.999), LEAST_UNCLOSED_DAYS)
    is_unclosed = np.isinf(rows.end) & (rows.start.max() - rows.start > longest)
    if is_unclosed.any():
        table.remark("stays_unclosed", warning=True, count=int(is_unclosed.sum()), days=longest)
    end = rows.end.mask(is_unclosed, rows.start + np.round(np.nan_to_num(lengths.median())))
    return rows.assign(end=end, **({"icu_end": np.minimum(rows.icu_end, end)} if "icu_end" in rows else {}))


def _to_table(stays: Stays, earlier: pd.DataFrame) -> Table:
    table, rows, event = stays.table, stays.rows, _event(stays)
    of_all = _whose(stays) if event in ("", "admissions") else event not in MEASURES
    if (day := unfinished_day(rows)) is not None:
        table.remark("stays_unfinished_day", date=pd.Timestamp(day, unit="D"))
        rows = up_to(rows, day - 1)
    rows = rows if event else _without_unclosed(table, rows)
    visits, rows = rows[rows.setting == "emergency"], rows[rows.setting != "emergency"]
    if rows.empty:
        rows, visits, event = visits, rows, "attendances"
    if event:
        first, last = int(rows.start.min()), int(rows.start.max())
        edges = Edges(first, last, filled=first, drained=last, has_earlier=False)
    else:
        rows = counting.spells(rows)
        edges = _edges(stays, rows[~rows.critical], of_all, earlier)
    limits.enforce(table.name, edges.last - edges.first, limits.SPAN_DAYS, "days")
    cells = rows.location.nunique() * (edges.last - edges.first)
    limits.enforce(table.name, cells, limits.LOCATION_PERIODS, "locations × periods")
    if event:
        pieces = list(_count_events(stays, rows, event, edges, of_all=of_all))
        table.remark("stays_events", count=len(rows), column=stays.columns["admitted"])
    else:
        pieces = list(_count_stays(stays, rows, edges, of_all, earlier))
        whole = rows[~rows.critical]
        _remark_on(table, whole, edges)
        groups = {"all" if of_all else "epidemic": np.ones(len(whole), bool)}
        groups |= {
            name.removeprefix(HAS): whole[name].to_numpy()
            for name in whole
            if name.startswith((HAS, *counting.METHODS))
        }
        table.infer(stay_lengths=stay_lengths(whole, groups, edges.first, edges.drained))
    pieces += _count_events(stays, visits, "attendances", edges, of_all=True) if len(visits) else []
    dates = np.arange(edges.first, edges.last + 1).astype("datetime64[D]").astype("datetime64[s]")
    counts = pd.concat([pd.DataFrame({"date": dates} | piece) for piece in pieces], ignore_index=True)
    keys = ["date", "location", *(["disease"] if (counts.disease != "").any() else [])]
    measures = list(counts.columns.drop(["date", "location", "disease"]))
    table.rows = counts.groupby(keys)[measures].first().reset_index()
    dated = [stays.columns[role] for role in ("admitted", "discharged") if role in stays.columns]
    table.meaning.columns = {"date": dated[:1]} | dict.fromkeys(measures, dated)
    table.places = pd.DataFrame({"location": counts.location.unique(), "kind": "hospital"}, dtype=object)
    if "deaths" not in measures and "outcome" in stays.columns and not of_all and not event:
        table.remark("stays_no_deaths", warning=True, column=stays.columns["outcome"])
    return table


def count_lists(extracts: list[Stays], others: list[Table]) -> list[Table]:
    """A table for each hospital's extracts. One follows on from those of `others` that have a lower priority."""
    hospitals: list[list[Stays]] = []
    for extract in extracts:
        same = next((group for group in hospitals if any(_is_same_hospital(extract, each) for each in group)), None)
        if same:
            same.append(extract)
        else:
            hospitals.append([extract])
    tables = []
    for group in hospitals:
        older = [
            t for t in others if t.meaning.table == "series" and t.layout.priority < group[0].table.layout.priority
        ]
        older.sort(key=lambda table: -table.layout.priority)
        earlier = pd.concat([table.rows for table in older]) if older else pd.DataFrame(columns=["date", "location"])
        with quoting_nothing(group[0].table.name):
            tables.append(_to_table(group[0] if len(group) == 1 else _joined(group), earlier))
    return tables
