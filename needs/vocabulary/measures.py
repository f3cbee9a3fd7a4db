"""The names of what is counted."""

from collections.abc import Iterable

FLOWS = ("cases", "admissions", "icu_admissions", "discharges", "deaths")
# The levels of care that have beds of their own.
CARES = ("ward", "icu", "ventilated")
# The unit that every hospital has. Levers free its beds, and it speaks for a hospital that is calm.
GENERAL = "ward"
GENERAL_PATIENTS = f"{GENERAL}_occupied"
# The units whose patients are also counted in another's.
PART_OF = {"ventilated": "icu"}
# Counts of patients in several units, where those are not told apart.
POOLED = {"in_hospital": ("ward", "icu")}
CENSUS = (*CARES, *POOLED)
MEASURES = FLOWS + CENSUS
BEDS = tuple(f"{care}_{part}" for part in ("capacity", "other") for care in CARES)
SERIES_COLUMNS = MEASURES + BEDS
# Everyday demand belongs to no disease. Users may add measures of their own.
EVERYDAY_FLOWS = ("attendances", "all_admissions", "emergency_admissions", "elective_admissions", "all_discharges")
OCCUPIED = tuple(f"{care}_occupied" for care in CARES)
EVERYDAY = EVERYDAY_FLOWS + OCCUPIED
EVENTS = FLOWS + EVERYDAY_FLOWS
# All that a series may hold. The dataset works out beds and beds in use from the others.
COLUMNS_READ = (
    *MEASURES,
    *EVERYDAY_FLOWS,
    *(f"{care}_{part}" for care in CENSUS for part in ("capacity", "occupied", "free", "other")),
    "population",
)
# The epidemic's part of each everyday measure: the first of these that a location has.
EPIDEMIC_PARTS = {
    "all_admissions": ("admissions",),
    "emergency_admissions": ("admissions",),
    "all_discharges": ("discharges",),
    "ward_occupied": ("ward", "in_hospital"),
    "icu_occupied": ("icu",),
    "ventilated_occupied": ("ventilated",),
}
DISEASES = ("covid", "flu", "rsv")
# These return every winter to a population that is mostly immune.
SEASONAL_DISEASES = ("flu", "rsv")
WEATHER = ("temperature", "pressure", "humidity", "sunshine", "rain")

# The earliest of these that a location has drives its curves.
DRIVERS = ("cases", "admissions", "ward", "in_hospital", "icu_admissions", "icu", "ventilated", "deaths", "discharges")

LEVELS = (0.01, 0.025, *(round(0.05 * i, 2) for i in range(1, 20)), 0.975, 0.99)
PERCENTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
# The totals that the ward's figures are worked out from, by taking off the ICU's.
WHOLE_HOSPITAL = {"ward_occupied": "in_hospital_occupied", "ward_capacity": "in_hospital_capacity"}


def care_of(measure: str) -> str:
    """ "icu_occupied" → "icu". Other names stay as they are."""
    return measure.removesuffix("_occupied")


def units_of(measure: str) -> tuple[str, ...]:
    """Those whose beds these patients lie in. The first stands for them in settings."""
    return POOLED.get(care_of(measure), (care_of(measure),))


def is_occupied(measure: str) -> bool:
    """Whether it counts all the patients of a unit, built in or the user's own."""
    return measure.endswith("_occupied")


def is_capacity(measure: str) -> bool:
    """Beds, unlike patients, can be given for days to come."""
    return measure.endswith("_capacity")


def is_in_beds(measure: str) -> bool:
    """Whether it has a plan."""
    return is_occupied(measure) or measure in CENSUS


def covered_by(measures: Iterable[str]) -> set[str]:
    """The epidemic's censuses that need no plan or staff of their own, since those of all patients include them."""
    return {part for name in measures if name in OCCUPIED for part in EPIDEMIC_PARTS[name]}


def split_disease(column: str) -> tuple[str, str]:
    """ "flu_admissions" → ("flu", "admissions"); "ward" → ("", "ward")"""
    disease, _, measure = column.partition("_")
    return (disease, measure) if disease in DISEASES else ("", column)
