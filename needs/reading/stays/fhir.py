"""FHIR R4 Encounter resources, as NDJSON or a Bundle, as the grid of a list of stays."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from needs.reading.cells.grid import from_frame
from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within

HEADERS = ["patient", "admitted", "discharged", "unit", "outcome", "admission type", "class", "hospital", "diagnoses"]
# The header of a column that marks the encounters which are over, but do not say since when.
UNDATED_END = "over since a day unknown"
# Condition.verificationStatus of what is no diagnosis.
_NO_DIAGNOSIS = {"refuted", "entered-in-error"}
# Encounter.status, and Encounter.location.status, of what did not take place.
_NOT_HELD = ("planned", "cancelled", "entered-in-error", "reserved")
# The codes of Encounter.priority (v3 ActPriority) and hospitalization.dischargeDisposition that matter here.
_WORDS = {"EM": "emergency", "UR": "emergency", "EL": "elective", "exp": "died"}


def _resources(name: str, text: str, pages: list[dict]) -> Iterator[dict[str, Any]]:
    """Of one JSON document, or of one on each line. `pages` gets the links of each Bundle."""
    decoder, position = json.JSONDecoder(), 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise Fault("json", within(name, line=error.lineno)) from None
        pending = document if isinstance(document, list) else [document]
        for resource in (each for each in pending if isinstance(each, dict)):
            if resource.get("resourceType") == "Bundle":
                pages.append({link.get("relation"): link.get("url") for link in resource.get("link", [])})
                entries = (entry for entry in resource.get("entry", []) if "resource" in entry)
                pending += [entry["resource"] | {"fullUrl": entry.get("fullUrl")} for entry in entries]
            else:
                yield resource


def _codes(*concepts: dict[str, Any]) -> str:
    """Those of CodeableConcepts, with their words."""
    codings = [coding for concept in concepts for coding in concept.get("coding", [])]
    words = [_WORDS.get(coding.get("code"), coding.get("code")) for coding in codings]
    words += [each.get(key) for each in (*codings, *concepts) for key in ("display", "text")]
    return "; ".join(filter(None, words))


def _addresses(resource: dict[str, Any]) -> list[str]:
    return [f"{resource.get('resourceType')}/{resource.get('id')}", resource.get("fullUrl") or "none"]


def _holds(condition: dict[str, Any]) -> bool:
    return not _NO_DIAGNOSIS & {
        coding.get("code") for coding in condition.get("verificationStatus", {}).get("coding", [])
    }


def _rows(encounter: dict[str, Any], known: dict[str, dict[str, Any]], conditions: dict[str, list]) -> Iterator[list]:
    """One for the encounter, and one for each stretch of it in a unit."""

    def label(reference: dict[str, Any]) -> str:
        target = known.get(reference.get("reference", ""), {})
        return reference.get("display") or target.get("name") or reference.get("reference", "")

    def unit(place: dict[str, Any]) -> str:
        kinds = known.get(place["location"].get("reference", ""), {}).get("type", [])
        return f"{label(place['location'])} {_codes(*kinds)}".strip()

    period, stay = encounter.get("period", {}), encounter.get("hospitalization", {})
    named = (known.get(each["condition"].get("reference", ""), {}) for each in encounter.get("diagnosis", []))
    linked = [each for address in _addresses(encounter) for each in conditions.get(address, [])]
    diagnoses = _codes(
        *encounter.get("reasonCode", []), *(each.get("code", {}) for each in (*named, *linked) if _holds(each))
    )
    shared = [_codes(stay.get("dischargeDisposition", {})), _codes(encounter.get("priority", {}))]
    shared += [encounter.get("class", {}).get("code"), label(encounter.get("serviceProvider", {})), diagnoses]
    patient = encounter.get("subject", {}).get("reference") or encounter.get("id")
    places = [place for place in encounter.get("location", []) if place.get("status") not in _NOT_HELD]
    timed = [place for place in places if "start" in place.get("period", {})]
    # The end of an encounter that is still under way is only what is expected.
    end = period.get("end") if encounter.get("status") in ("finished", "unknown", None) else None
    is_over = encounter.get("status") == "finished"
    # Locations with no times are those of now, such as a ward and the bed in it. Completed ones were left.
    present = [place for place in places if place.get("status") != "completed"] or places[-1:]
    here = "" if timed else " ".join(map(unit, present))
    last_move = max((place["period"].get("end") or "" for place in timed), default="")
    is_undated = is_over and not end and not (timed and all("end" in place["period"] for place in timed))
    end = end or (last_move if is_over and not is_undated else None)
    yield [patient, period.get("start"), end, here, *shared, "yes" if is_undated else ""]
    for place in timed:
        left = place["period"].get("end", end)
        yield [patient, place["period"]["start"], left, unit(place), *shared, "yes" if is_over and not left else ""]


def read_encounters(name: str, text: str) -> pd.DataFrame:
    encounters, known, conditions = [], dict[str, dict](), dict[str, list]()
    pages: list[dict] = []
    not_held = 0
    for resource in _resources(name, text, pages):
        kind = resource.get("resourceType")
        if kind == "Encounter" and resource.get("status") not in _NOT_HELD:
            encounters.append(resource)
        elif kind == "Encounter":
            not_held += 1
        elif kind in ("Condition", "Location", "Organization"):
            known |= dict.fromkeys(_addresses(resource), resource)
            conditions.setdefault(resource.get("encounter", {}).get("reference", ""), []).append(resource)
    if not encounters:
        raise Fault("no_encounter", name)
    rows = [row for encounter in encounters for row in _rows(encounter, known, conditions)]
    grid = from_frame(pd.DataFrame(rows, columns=[*HEADERS, UNDATED_END], dtype=object))
    is_page = bool(pages) and all("next" in links for links in pages)
    grid.attrs = {"not_held": not_held, "has_next": is_page}
    return grid
