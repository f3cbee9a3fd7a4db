"""One score for each thing that a column could count: what the words say, plus what the numbers say.

Scores are in steps of about "twice as likely". Words come from the header, its neighbours and the title.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from needs.reading.headers import Reading, care_in, read_header, split_parts
from needs.reading.meaning.behaviour import Behaviour, agree, correlation
from needs.reading.words import has_mark, marks, tokens
from needs.vocabulary.measures import CARES, CENSUS, DISEASES, EVENTS, FLOWS, OCCUPIED

# A header that is known as a whole, one that is known by its parts, and what each unknown word takes away.
WHOLE = 6.0
PARTS = 4.0
UNKNOWN_WORD = 2.0
# A meaning is believed from this score on, if it leads the next by this much.
BELIEVED = 3.5
LEAD = 1.0
# Events vary at least as much as Poisson counts, which is a roughness of 1. A census or a seven-day sum has about 0.4.
SMOOTH = 0.62
ROUGH = 1.17
# A seven-day sum drops each day's count a week later, so changes a week apart correlate at about −0.5.
ECHO = -0.33
# Free beds fall by one for each patient, so their changes mirror those of the census.
MIRRORED = -0.8
# Staffed beds change less than this share as often as their patients do, and are at least that many for each.
STEADY_SHARE = 0.4
LEAST_BEDS_PER_PATIENT = 0.6
# Daily admissions are seldom this many times the ICU census; patients in hospital nearly always are.
CENSUS_OVER_ICU = 2.0
# No census swings by this share over the week. And no hospital's patients stay this many days on average.
WEEKDAY_SWING = 0.15
LONGEST_STAY_DAYS = 15
# This many rises without a fall are a running total, even at one place in an outbreak.
LONG_RISE = 100
PLAIN = ""
RUNNING = "cumulative"
SEVEN_DAYS = "seven_days"
_FOR_ALL = {"admissions": "all_admissions", "discharges": "all_discharges"}
# Where intensive care is not told apart, the beds of either serve the other.
ALIKE = {"ward": "in_hospital", "in_hospital": "ward"}


@dataclass(frozen=True)
class Candidate:
    measure: str
    form: str = PLAIN


@dataclass(frozen=True)
class Score:
    words: float
    # By reason, which is a key under [because] in the catalogue.
    numbers: dict[str, float]

    @property
    def total(self) -> float:
        return self.words + sum(self.numbers.values())


@dataclass
class Context:
    """The table around a column. `claimed` has the header that best says each measure."""

    behaviour: Mapping[str, Behaviour]
    title: frozenset[str]
    date_header: frozenset[str]
    # The user's own measures.
    own: Collection[str] = ()
    claimed: dict[str, str] = field(default_factory=dict)

    def of(self, *measures: str) -> Behaviour | None:
        return next((self.behaviour.get(self.claimed[name]) for name in measures if name in self.claimed), None)

    @property
    def is_about_icu(self) -> bool:
        """Whether all that names a level of care, in the title or in two headers, names intensive care."""
        cares = [
            care_in(parts - {"beds", "capacity"})
            for parts in (self.title, *(split_parts(h)[0] for h in self.behaviour))
        ]
        return set(cares) <= {"", "icu", "ventilated"} and (cares[0] == "icu" or cares.count("icu") > 1)


def _forms(reading: Reading, header: str, step: int, title: frozenset[str]) -> dict[str, float]:
    """How far behind the plain reading of a header each form of its events starts."""
    parts = reading.parts
    is_weekly = bool(parts & {"weekly", "seven_day", "mean"})
    weeks = {SEVEN_DAYS: 1.0 if is_weekly else -2.0} if step == 1 and reading.measure in FLOWS else {}
    if parts & {"new", "daily", "weekly"}:
        return {PLAIN: 0.0} | weeks
    if "cumulative" in parts or (reading.whole and marks("cumulative") & set(tokens(header))):
        # "Total" also means "of all kinds".
        return {RUNNING: 0.0, PLAIN: -4.0 if "cumulative" in parts else -1.0}
    return {
        PLAIN: 0.0,
        RUNNING: 0.5 if "cumulative" in title else -0.5 if "total" in parts else -4.0 if reading.whole else -2.0,
    } | weeks


def _rivals(reading: Reading, header: str, context: Context) -> Iterator[tuple[Candidate, float]]:
    """What else such a header has been known to mean, and how far behind that starts."""
    measure, parts, care = reading.measure, reading.parts, care_in(reading.parts)
    is_bare = not parts & {"current", "patients", "beds"}
    if measure in ("admissions", "icu_admissions") and "new" not in parts:
        is_vague = "admissions" not in parts and ("ward" not in context.claimed or "cumulative" in parts)
        yield Candidate("icu" if measure == "icu_admissions" else "in_hospital"), -1.0 if is_vague else -3.0
    if measure in ("admissions", "in_hospital") and not reading.whole and not care and context.is_about_icu:
        yield Candidate("icu_admissions" if measure == "admissions" else "icu"), 0.0
    if measure in _FOR_ALL and not (parts | context.title) & set(DISEASES) and not context.of("cases", *CENSUS):
        yield Candidate(_FOR_ALL[measure]), -2.5
    if measure == "in_hospital" and not reading.whole and "current" not in parts:
        yield Candidate("admissions", RUNNING), -0.5 if "total" in parts and is_bare else -2.0
    if measure == "in_hospital" and not reading.whole and is_bare and "admissions" not in context.claimed:
        yield from ((Candidate("admissions"), -1.0), (Candidate("attendances"), -1.5))
    if measure == "icu" and is_bare and "admissions" in context.date_header:
        yield Candidate("icu_admissions"), 0.0
    elif measure == "icu" and is_bare and "admissions" in context.title and not context.of("ward", "in_hospital"):
        yield Candidate("icu_admissions"), -1.5
    if measure.endswith("_free") and has_mark(header, "available"):
        yield Candidate(f"{care}_capacity"), -1.5
    if measure.endswith("_capacity"):
        care = measure.removesuffix("_capacity")
        yield Candidate(f"{care}_free"), -7.5 if "capacity" in parts else -3.5
        patients = ("ward", "in_hospital") if care == "ward" else (care,)
        if "capacity" not in parts and not context.of(*patients, f"{care}_occupied"):
            yield from ((Candidate(care), -1.5), (Candidate(f"{care}_occupied"), -2.0))


def by_words(header: str, context: Context) -> dict[Candidate, float]:
    """The header's own meaning comes first."""
    reading, (parts, unknown) = read_header(header, lenient=True), split_parts(header)
    if reading is None:
        return {}
    base = WHOLE if reading.whole else PARTS - UNKNOWN_WORD * unknown
    # Two known words that agree make up a little for an unknown one.
    if unknown and not reading.whole and len(parts - {"filler"}) > 1:
        base += 0.5
    if reading.is_vague or (parts == {"released"} and not context.of("ward", "in_hospital", "admissions")):
        base -= 1.5
    forms = (
        _forms(reading, header, context.behaviour[header].step, context.title)
        if reading.measure in EVENTS
        else {PLAIN: 0.0}
    )
    scores = {Candidate(reading.measure, form): base + behind for form, behind in forms.items()}
    rivals = _rivals(reading, header, context)
    return scores | {
        each: base + behind for each, behind in rivals if context.claimed.get(each.measure, header) == header
    }


def _as_running_total(own: Behaviour) -> Iterator[tuple[str, float]]:
    """An outbreak's first weeks also only rise, so it takes a long history to overrule a plain header."""
    places = own.values.shape[1]
    if own.falls >= 5 and own.falls > 0.5 * own.rises:
        yield "falls", -6
    elif own.falls <= 0.03 * own.rises and own.rises >= 3:
        is_long = own.rises >= LONG_RISE * places or (places >= 3 and own.rises >= 40 * places and own.has_levelled)
        yield "never_falls", 5 if is_long else 3 if own.rises >= 45 or (own.rises >= 20 and own.has_levelled) else 1.5


def _as_patients(measure: str, own: Behaviour, context: Context) -> Iterator[tuple[str, float]]:
    icu = context.of("icu")
    over_icu = own.times(icu) if icu and icu is not own and measure == "in_hospital" else float("nan")
    if own.weekday_swing > WEEKDAY_SWING and own.falls:
        yield "weekdays", -2
    elif own.roughness > ROUGH and own.falls:
        yield "rough", -2
    elif over_icu < 1:
        yield "below_icu", -2
    elif own.roughness < SMOOTH and over_icu >= CENSUS_OVER_ICU:
        yield "smooth", 1
    others = (each for each in context.behaviour.values() if each is not own and each is not icu)
    if icu and measure == "in_hospital" and any(agree(own.values, icu.values + each.values) for each in others):
        yield "sum", 2


def _is_all_the_beds(care: str, own: Behaviour, context: Context) -> bool:
    """Free beds fall as patients come. These stand still, or rise with them, and are about enough to hold them."""
    cares = (care, ALIKE.get(care, care))
    everyone = context.of(*(f"{each}_occupied" for each in cares))
    patients = everyone or context.of(*cares)
    if patients is None or own.times(patients) < LEAST_BEDS_PER_PATIENT:
        return False
    is_steady = own.rises + own.falls < STEADY_SHARE * (patients.rises + patients.falls)
    # An epidemic's patients are too few to move the free beds.
    return is_steady or (everyone is not None and correlation(own.changes.ravel(), everyone.changes.ravel()) > 0)


def _as_beds(measure: str, own: Behaviour, context: Context) -> Iterator[tuple[str, float]]:
    care, _, part = measure.rpartition("_")
    patients = context.of(care) if care in CARES else None
    if patients and patients is not own and correlation(own.changes.ravel(), patients.changes.ravel()) < MIRRORED:
        yield "mirrors", 4 if part == "free" else -3
    elif part == "free" and _is_all_the_beds(care, own, context):
        yield "stays_put", -4
    elif part == "capacity" and own.follows_a_wave and not patients:
        yield "wave", -2.5


def by_numbers(candidate: Candidate, own: Behaviour, context: Context) -> Iterator[tuple[str, float]]:
    measure, in_use = candidate.measure, context.of(*OCCUPIED[:1], "in_hospital_occupied")
    if candidate.form == RUNNING:
        yield from _as_running_total(own)
    elif candidate.form == SEVEN_DAYS:
        if own.roughness < SMOOTH and own.echo < ECHO:
            yield "echo", 3
        elif own.roughness > ROUGH + 0.2:
            yield "rough", -2
        elif own.roughness < SMOOTH:
            yield "smooth", -1.5
    elif measure in ("admissions", "icu_admissions") and own.roughness < SMOOTH and own.falls:
        yield "smooth", -1.5
    elif measure in _FOR_ALL.values() and in_use and in_use.times(own) * own.step < LONGEST_STAY_DAYS:
        yield "fills_beds", 3
    elif measure in CENSUS + OCCUPIED:
        yield from _as_patients(measure, own, context)
    elif measure.endswith(("_capacity", "_free")):
        yield from _as_beds(measure, own, context)


def score(header: str, context: Context) -> dict[Candidate, Score]:
    own = context.behaviour[header]
    return {
        each: Score(words, dict(by_numbers(each, own, context))) for each, words in by_words(header, context).items()
    }


def fits(candidate: Candidate, own: Behaviour) -> bool:
    """Whether the numbers look just like that, which makes up for an unknown word."""
    if candidate.form == PLAIN and candidate.measure in EVENTS:
        return bool(own.roughness > SMOOTH and own.falls > 0.5 * own.rises)
    return candidate.measure in CENSUS + OCCUPIED and bool(own.roughness < SMOOTH and own.falls > 0.5 * own.rises)


def derived_from(header: str, context: Context) -> str | None:
    """Another column of which this is just the daily change, or the running total. Such a column is not asked about."""
    own, others = context.behaviour[header], {h: each for h, each in context.behaviour.items() if h != header}
    for name, other in others.items():
        if (own.is_change_of(other) and other.falls > 0.5 * other.rises) or (
            other.is_change_of(own) and own.falls < 0.03 * own.rises
        ):
            return name
    return None
