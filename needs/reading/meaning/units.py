"""Headers that name a unit of their own, such as children's beds, and must not be read as the whole hospital's."""

from needs.reading.headers import split_parts
from needs.reading.likely import part_of_beds
from needs.reading.words import tokens, vocabulary
from needs.vocabulary.questions import Choice


def _unit_and_part(header: str) -> tuple[str, str] | None:
    unit = next((vocabulary("units")[word] for word in tokens(header) if word in vocabulary("units")), None)
    parts, part = split_parts(header)[0], part_of_beds(header)
    if not (unit and part):
        return None
    return f"{unit}_icu" if "icu" in parts else unit, part


def unit_choice(header: str, headers: list[str]) -> Choice | None:
    """To read it as a unit's. Beside the same count of adults, children are a part of the whole, and there is none."""
    found, parts = _unit_and_part(header), split_parts(header)[0]
    if found is None or parts - {"children"} | {"adults"} in (split_parts(other)[0] for other in headers):
        return None
    unit, part = found
    settings = {f"units.{unit}.name": unit.replace("_", " ").capitalize(), f"columns.{unit}_{part}": header}
    return Choice(f"unit_{part}", settings)
