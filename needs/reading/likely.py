"""What a series may count, the likeliest first."""

from collections.abc import Collection

from needs.reading.headers import read_header, split_parts
from needs.reading.words import tokens
from needs.vocabulary.measures import CARES, EVERYDAY_FLOWS, MEASURES

# Any column may be any of these. Among equals, the likelier in a planner's file come first.
OFFERED: tuple[str, ...] = ("ward_occupied", "in_hospital", "ward", "icu", "admissions", *EVERYDAY_FLOWS, *MEASURES)
OFFERED += tuple(
    f"{care}_{part}" for part in ("capacity", "occupied", "free", "other") for care in (*CARES, "in_hospital")
)
# What a hospital's own sheet most often has.
USUAL = ("ward_occupied", "ward_capacity", "icu_occupied", "icu_capacity", "emergency_admissions", "attendances")
# A screen shows this many answers, and folds the others away.
SHOWN = 8


def part_of_beds(header: str) -> str | None:
    """Whether it speaks of beds that are "free" or "occupied", or of their "capacity"."""
    parts = split_parts(header)[0]
    part = next((each for each in ("free", "occupied") if each in parts), None)
    return part or ("capacity" if parts & {"beds", "capacity"} else None)


def with_own(measures: list[str], label: str, own: Collection[str]) -> list[str]:
    """The user's measures come first if the label names them, and else the beds in use among the first few."""
    part = part_of_beds(label) or "occupied"
    likely = [name for name in own if not name.endswith(("_occupied", "_capacity", "_free")) or name.endswith(part)]
    named = [name for name in likely if set(tokens(name.removesuffix(part))) & set(tokens(label))]
    return list(dict.fromkeys([*named, *measures[: SHOWN // 2], *likely, *measures, *own]))


def likely_measures(label: str, own: Collection[str]) -> list[str]:
    """By the words of its label alone."""
    said = [reading.measure] if (reading := read_header(label, lenient=True)) else []
    return with_own(list(dict.fromkeys([*said, *USUAL, *OFFERED])), label, own)
