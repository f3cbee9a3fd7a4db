"""What the label of an age group says. Labels are the user's own, so it may say nothing."""

import math
import re
from collections.abc import Iterable

ALL_AGES = "all"
# Published bands end at 14, 17 or 19, and begin at 60 or 65.
OLDEST_CHILD = 19
YOUNGEST_OLD = 60
_BELOW = re.compile(r"<|≤|under|below|less|up to|menor|menos|hasta|unter|bis |moins|sotto")
_ABOVE = re.compile(r"\+|>|≥|plus|over|older|above|más|mayor|über|^ab |più|oltre")
_MONTHS = re.compile(r"(\d+)(?=[^a-z]*(?:to[^a-z]*)?(?:months?|mos?\b|meses|monate?|mois|mesi))")
_WORDS = {
    (0.0, 17.0): re.compile(r"child|pa?ediatric|infant|niñ|kinder|enfant|bambin"),
    (65.0, math.inf): re.compile(r"elder|senior|older|ancian|mayores|anzian"),
}


def span(label: str) -> tuple[float, float] | None:
    """The youngest and oldest years of age in the group."""
    text = _MONTHS.sub(lambda months: f"{int(months[0]) / 12:.2f}", label.casefold())
    years = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
    if _MONTHS.search(label.casefold()) and years == sorted(years, reverse=True):
        # "6-23 months" names its unit once.
        years[0] /= 12 if len(years) > 1 else 1
    if not years:
        return next((ages for ages, words in _WORDS.items() if words.search(text)), None)
    if len(years) > 1:
        return years[0], years[1]
    if _ABOVE.search(text):
        return years[0], math.inf
    return (0.0, years[0]) if _BELOW.search(text) else (years[0], years[0])


def in_order(labels: Iterable[str]) -> list[str]:
    """The youngest first, and last those whose label gives no age."""
    return sorted(labels, key=lambda label: (span(label) or (math.inf, 0), label))


def finest(labels: Iterable[str]) -> list[str]:
    """Without the groups that hold others, as 0-17 holds 0-4 and 5-17."""
    spans = {label: span(label) for label in labels}
    known = [each for each in spans.values() if each]

    def is_divided(whole: tuple[float, float]) -> bool:
        return sum(each != whole and whole[0] <= each[0] and each[1] <= whole[1] for each in known) > 1

    return in_order(label for label, own in spans.items() if not (own and is_divided(own)))


def stage_of_life(label: str) -> str:
    """ "children", "old" or ""."""
    ages = span(label)
    # A bare number may be the start of a band, or its end.
    if not ages or ages[0] == ages[1]:
        return ""
    return "children" if ages[1] <= OLDEST_CHILD else "old" if ages[0] >= YOUNGEST_OLD else ""
