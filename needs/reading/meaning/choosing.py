"""From the scores to the columns that are read, and a question about each that is in doubt or left out."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.reading.cells.grid import convert
from needs.reading.headers import Reading, is_share, read_header, split_parts
from needs.reading.likely import OFFERED, with_own
from needs.reading.meaning import scoring
from needs.reading.meaning.behaviour import Behaviour
from needs.reading.meaning.places import places_in_headers
from needs.reading.meaning.scoring import ALIKE, PLAIN, RUNNING, SEVEN_DAYS, Candidate, Context, Score
from needs.reading.meaning.units import unit_choice
from needs.reading.table import Table
from needs.reading.values.numbers import rough_numbers
from needs.reading.values.periods import all_periods, period_days
from needs.reading.words import squash
from needs.vocabulary.measures import CENSUS, DISEASES, EVENTS, EVERYDAY_FLOWS, MEASURES, split_disease
from needs.vocabulary.questions import Choice, OpenQuestion, Question, whose_choices

# Behaviour is judged at this many places, and this many columns are asked about at a time.
SAMPLED_PLACES = 60
MOST_QUESTIONS = 12
# A column with fractions in more than this share of its cells is a mean, and no day's count.
FRACTIONS = 0.3
# A column with more than this share of negative numbers counts no people.
NEGATIVE = 0.15
_OF_EVERYONE = {"admissions": "all_admissions", "discharges": "all_discharges"}
_OF_EVERYONE |= {care: f"{care}_occupied" for care in CENSUS}


@dataclass
class Verdict:
    """`doubt` is the reason against the header's own meaning, or "words" if the words alone leave it open."""

    header: str
    scores: dict[Candidate, Score]
    chosen: Candidate | None = None
    doubt: str = ""

    @property
    def reading(self) -> Reading:
        return read_header(self.header, lenient=True) or Reading("", frozenset())


def behaviour_of(body: pd.DataFrame, keys: pd.DataFrame, headers: list[str]) -> dict[str, Behaviour]:
    """Rows that share a date and a place are added up, and of several reports the last is taken."""
    chosen = keys.location.isin(keys.location.unique()[:SAMPLED_PLACES]).to_numpy()
    keys, step = keys[chosen].reset_index(drop=True), period_days(keys.date)
    numbers = {header: rough_numbers(body[header][chosen]) for header in headers}
    names = [key for key in ("date", "location", "disease") if key in keys]
    rows = pd.DataFrame(numbers, keys.index).groupby([keys[name] for name in keys], observed=True).sum(min_count=1)
    rows = rows.groupby(names, observed=True).last()
    wide = rows.unstack(names[1:]).reindex(all_periods(keys.date)) if headers else rows
    return {header: Behaviour(wide[header].to_numpy(float), step) for header in headers}


def _judge(header: str, context: Context) -> Verdict:
    own = context.behaviour[header]
    verdict = Verdict(header, {} if own.negative_share > NEGATIVE else scoring.score(header, context))
    if not verdict.scores:
        return verdict
    scores, said = verdict.scores, max(verdict.scores, key=lambda each: verdict.scores[each].words)
    best, *rest = sorted(scores, key=lambda each: -scores[each].total)
    lead = scores[best].total - scores[rest[0]].total if rest else np.inf
    is_contradicted = min(scores[said].numbers.values(), default=0) < 0
    is_clear = lead >= scoring.LEAD or (best == said and lead > 0 and not is_contradicted)
    if best != said or not is_clear:
        against = {reason: -weight for reason, weight in scores[said].numbers.items()} | scores[best].numbers
        verdict.doubt = max(against, key=lambda reason: abs(against[reason]), default="words")
    weakness = "words" if verdict.reading.is_vague else "unknown_word"
    is_ours = squash(header) == squash(said.measure) and verdict.doubt != "words"
    if scores[said].words + scoring.fits(best, own) < scoring.BELIEVED:
        verdict.doubt = ""
    elif is_clear or is_ours or (best == said and lead > 0):
        verdict.chosen = best if is_clear else said
        verdict.doubt = verdict.doubt or (weakness if scores[said].words < scoring.BELIEVED else "")
    if (
        verdict.doubt == "unknown_word"
        and own.fraction_share > FRACTIONS
        and verdict.chosen
        and verdict.chosen.form == PLAIN
        and not verdict.reading.per_people
    ):
        verdict.chosen, verdict.doubt = None, "fractions"
    return verdict


def _is_whose_open(table: Table, epidemic: list[Verdict], has_arrivals: bool, context: Context) -> bool:
    """Whether neither a word nor a wave shows these counts to be an epidemic's."""
    words = frozenset().union(context.title, *(split_parts(header)[0] for header in context.behaviour))
    if words & {*DISEASES, "cases", "confirmed", "other"} or table.layout.disease or "disease" in table.meaning.columns:
        return False
    if set(table.meaning.values) & set(MEASURES) or any(each.header in MEASURES for each in epidemic):
        return False
    plain = [context.behaviour[each.header] for each in epidemic if each.chosen and each.chosen.form == PLAIN]
    return any(own.is_steady for own in plain) or (has_arrivals and not any(own.follows_a_wave for own in plain))


def _settle_whose(table: Table, verdicts: list[Verdict], context: Context) -> None:
    """Counts are everyone's or one disease's. Where the file does not show which, the user says."""
    measures = {each.header: each.chosen.measure for each in verdicts if each.chosen}
    epidemic = [each for each in verdicts if measures.get(each.header) in _OF_EVERYONE]
    has_arrivals = bool(set(measures.values()) & set(EVERYDAY_FLOWS))
    is_open = bool(epidemic) and not table.layout.patients and _is_whose_open(table, epidemic, has_arrivals, context)
    if is_open:
        values = {"column": epidemic[0].header}
        table.assume(Question("whose_counts", table.name, values, whose_choices()), "open_whose", **values)
    for verdict in epidemic if is_open or table.layout.patients == "all" else ():
        verdict.chosen = replace(verdict.chosen or Candidate(""), measure=_OF_EVERYONE[measures[verdict.header]])


def _ask_about_beds(table: Table, verdicts: list[Verdict], context: Context) -> None:
    """An unread column that could be the capacity of the beds in use is taken for it, and leaves `verdicts`."""
    columns = table.meaning.columns
    read = {header for headers in columns.values() for header in headers}
    for care in ("ward", "in_hospital", "icu"):
        has_beds = any(
            f"{each}_{part}" in columns for each in {care, ALIKE.get(care, care)} for part in ("capacity", "free")
        )
        if f"{care}_occupied" not in columns or has_beds or f"{care}_capacity" in table.stated.columns:
            continue
        patients = context.behaviour[columns[f"{care}_occupied"][0]]
        unread = (each.header for each in verdicts if each.header not in read and not is_share(each.header))
        unread = (header for header in unread if not unit_choice(header, []))
        if headers := [header for header in unread if context.behaviour[header].could_hold(patients)]:
            choices = [Choice("column", {f"columns.{care}_capacity": each}, {"column": each}) for each in headers]
            choices.append(Choice("no_capacity", {"ignore": [*table.stated.ignore, *headers]}))
            question = Question("capacity", table.name, {"column": headers[0]}, choices)
            table.assume(question, "open_capacity" if len(headers) == 1 else "open_capacities", column=headers[0])
            if len(headers) == 1:
                columns[f"{care}_capacity"] = headers
            verdicts[:] = [each for each in verdicts if each.header not in headers]


def _best(verdicts: list[Verdict], body: pd.DataFrame) -> list[Verdict]:
    """Of columns with one meaning: the one to read, several that are parts to add up, or none if that stays open."""

    def rank(verdict: Verdict) -> tuple:
        changed = verdict.chosen is not None and verdict.chosen.measure != verdict.reading.measure
        return verdict.doubt in ("unknown_word", "words"), changed, verdict.reading.rank

    tied = [verdict for verdict in verdicts if rank(verdict) == min(map(rank, verdicts))]
    if sorted(verdict.reading.group for verdict in tied) == ["adults", "children"]:
        return tied
    first = convert(body[tied[0].header], str)
    if all((convert(body[verdict.header], str) == first).all() for verdict in tied[1:]):
        return tied[:1]
    for verdict in tied:
        verdict.doubt = "rivals" if verdict.reading.whole else ""
    return []


def _take(table: Table, column: str, verdicts: list[Verdict], own: Behaviour) -> None:
    verdict, layout = verdicts[0], table.layout
    reading, chosen = verdict.reading, verdict.chosen or Candidate("")
    table.meaning.columns[column] = [each.header for each in verdicts]
    if reading.per_people:
        table.infer(per_people={chosen.measure: reading.per_people} | layout.per_people)
    settled = map(squash, layout.per_period + layout.cumulative + layout.seven_day_sums + layout.seven_day_means)
    if set(settled) & {squash(name) for name in (column, chosen.measure, verdict.header)}:
        verdict.doubt = ""
    elif chosen.form == RUNNING:
        table.meaning.cumulative.add(column)
    elif chosen.form == SEVEN_DAYS:
        has_fractions = own.fraction_share > FRACTIONS and verdict.doubt and not reading.per_people
        setting = "seven_day_means" if "mean" in reading.parts or has_fractions else "seven_day_sums"
        table.infer(**{setting: [*getattr(layout, setting), chosen.measure]})
        table.remark(f"read_as_{setting}", column=verdict.header)
    elif verdict.doubt and chosen.measure in EVENTS:
        table.infer(per_period=[*layout.per_period, chosen.measure])


def _choices(table: Table, verdict: Verdict, context: Context, prefix: str) -> list[Choice]:
    """Every meaning that the column can have, the likeliest first. None gives patients below zero."""
    own, stated, icu = context.behaviour[verdict.header], table.stated, context.of("icu")
    forms = [RUNNING, PLAIN] if own.falls <= 0.1 * own.rises else [PLAIN]
    free = (m for m in dict.fromkeys(OFFERED) if (prefix if m in MEASURES else "") + m not in table.meaning.columns)
    options = [Candidate(measure, form) for measure in free for form in forms if form == PLAIN or measure in EVENTS]
    totals = {each: sum(weight for _, weight in scoring.by_numbers(each, own, context)) for each in options}
    totals |= {
        each: scoring.WHOLE + score.total
        for each, score in verdict.scores.items()
        if each.measure not in stated.columns
    }
    whole, choices = context.of("in_hospital"), [*filter(None, [unit_choice(verdict.header, [])])]
    for each in sorted(totals, key=lambda each: -totals[each]):
        too_few = each.measure == "in_hospital" and icu and icu is not own and own.share_below(icu) > 0.5
        too_many = each.measure == "icu" and whole and whole is not own and whole.share_below(own) > 0.5
        is_possible = each.form in forms or (each.form == SEVEN_DAYS and not own.roughness > scoring.SMOOTH)
        if too_few or too_many or not is_possible:
            continue
        column = (prefix if each.measure in MEASURES else "") + each.measure
        settings: dict[str, object] = {f"columns.{column}": verdict.header}
        if setting := {RUNNING: "cumulative", SEVEN_DAYS: "seven_day_sums"}.get(each.form):
            settings[setting] = [*getattr(stated, setting), column if each.form == RUNNING else each.measure]
        choices.append(Choice(f"measure_{each.form}".rstrip("_"), settings, {"name": each.measure}))
    # The built-in meanings keep their order, so their positions stand in for them.
    built_in = {str(position): choice for position, choice in enumerate(choices)}
    order = with_own(
        list(built_in), verdict.header, [name for name in context.own if name not in table.meaning.columns]
    )
    choices = [
        built_in.get(name) or Choice("measure", {f"columns.{name}": verdict.header}, {"name": name}) for name in order
    ]
    return [*choices, Choice("ignore", {"ignore": [*stated.ignore, verdict.header]})]


def _ask(table: Table, verdicts: list[Verdict], context: Context, several: bool, more: list[Choice]) -> None:
    """Doubts come first, then the columns whose words say most."""
    read = {header: column for column, headers in table.meaning.columns.items() for header in headers}

    def urgency(verdict: Verdict) -> tuple:
        is_new = verdict.reading.measure not in {split_disease(column)[1] for column in table.meaning.columns}
        return bool(verdict.doubt), is_new * max((score.words for score in verdict.scores.values()), default=0)

    for verdict in sorted((v for v in verdicts if v.doubt or v.header not in read), key=urgency, reverse=True):
        header, doubt = verdict.header, verdict.doubt
        source = None if doubt else scoring.derived_from(header, context)
        is_count = not is_share(header) and not context.behaviour[header].negative_share > NEGATIVE
        if source or not is_count or len(table.questions) >= MOST_QUESTIONS:
            table.remark("column_derived" if source else "column_left_out", column=header, other=source or "")
            continue
        prefix = f"{verdict.reading.disease}_" if several and verdict.reading.disease else ""
        values = {"column": header, "because": doubt or "unknown"}
        question = Question("unknown_column", table.name, values, [*more, *_choices(table, verdict, context, prefix)])
        code = "column_asked" if not doubt else "column_read_anyway" if header in read else "column_doubted"
        form = verdict.chosen.form if verdict.chosen and header in read else PLAIN
        details = {"meaning": split_disease(read.get(header, ""))[1], "form": form or "plain", **values}
        table.ask(question, code, bool(doubt) and not (form == RUNNING or doubt == "falls"), **details)


def choose_columns(
    table: Table, body: pd.DataFrame, keys: pd.DataFrame, free: list[str], title: str, own: Collection[str]
) -> None:
    """Give a meaning to the `free` columns of numbers, beside those that the settings name."""
    meaning = table.meaning
    context = Context(
        behaviour_of(body, keys, list(dict.fromkeys([*table.value_headers, *free]))),
        split_parts(title)[0],
        split_parts(meaning.columns["date"][0])[0],
        own,
    )
    readings = {h: r for h in free if (r := read_header(h)) and not context.behaviour[h].negative_share > NEGATIVE}
    for header in sorted(readings, key=lambda header: readings[header].rank, reverse=True):
        context.claimed[readings[header].measure] = header
    context.claimed |= {split_disease(column)[1]: meaning.columns[column][0] for column in meaning.values}
    several = len({r.disease for r in readings.values() if r.measure in MEASURES} - {""}) > 1
    verdicts, wanted = [_judge(header, context) for header in free], defaultdict(list)
    for verdict in verdicts:
        if unit_choice(verdict.header, free):
            verdict.chosen, verdict.doubt = None, "unit"
    _settle_whose(table, verdicts, context)
    for verdict in verdicts:
        if verdict.chosen and several and verdict.chosen.measure in MEASURES:
            wanted[verdict.reading.disease and f"{verdict.reading.disease}_{verdict.chosen.measure}"].append(verdict)
        elif verdict.chosen:
            wanted[verdict.chosen.measure].append(verdict)
    for column, rivals in wanted.items():
        taken = _best(rivals, body) if column and column not in meaning.columns else []
        for verdict in (each for each in rivals if each not in taken and each.doubt != "rivals"):
            verdict.doubt = ""
        if taken:
            _take(table, column, taken, context.behaviour[taken[0].header])
    for care in ("ward", "in_hospital", "icu", "ventilated"):
        # Patients who are only suspected of the disease take beds too, so they count among the others.
        if f"{care}_other" in meaning.columns.keys() - table.layout.columns.keys():
            kind = {"suspected", "hospital" if care == "in_hospital" else care}
            meaning.columns[f"{care}_other"] += [header for header in free if split_parts(header) == (kind, 0)]
    is_wide = len(free) > 1 and "location" not in meaning.columns and not meaning.values and not table.layout.wide
    shapes = [Choice("places_across", {"wide": "locations"})] if is_wide else []
    if is_wide and (named := places_in_headers(free)):
        shapes.insert(0, Choice("places_in_headers", {"wide": "headers"}, {"value": next(iter(named.values()))[0]}))
    _ask_about_beds(table, verdicts, context)
    _ask(table, verdicts, context, several, shapes)
    if table.questions and not meaning.values:
        raise OpenQuestion(*table.questions)
