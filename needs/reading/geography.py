"""Outlines from a GeoJSON file, matched to the dataset's locations."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from needs.plumbing.arrays import Floats
from needs.reading.words import squash
from needs.vocabulary.faults import Fault
from needs.vocabulary.notes import Note
from needs.vocabulary.places import within


def _text(value: Any) -> str:
    text = "" if value is None else str(value).strip()
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


def _loosely(text: str) -> str:
    return squash(text).lstrip("0") or text


def read_shapes(name: str, text: str, names: Mapping[str, str]) -> tuple[dict[str, list[Floats]], list[Note]]:
    """The rings of each location, as (point, 2) arrays. `names` has the dataset's ids, and their names.

    A feature is named by its `location` property, else by its `id`, else by whichever property matches.
    """
    try:
        features = list(json.loads(text)["features"])
    except json.JSONDecodeError as error:
        raise Fault("json", within(name, line=error.lineno)) from None
    except (KeyError, TypeError, RecursionError):
        raise Fault("geojson", name) from None
    loose = {_loosely(label): place for place, label in names.items()} | {_loosely(place): place for place in names}
    shapes: dict[str, list[Floats]] = {}
    for number, feature in enumerate(features, start=1):
        try:
            geometry, properties = feature["geometry"] or {}, feature.get("properties") or {}
            if geometry.get("type") not in ("Polygon", "MultiPolygon"):
                continue
            polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
            rings = [np.array(ring, float)[:, [0, 1]] for polygon in polygons for ring in polygon if len(ring) > 2]
            if not all(np.isfinite(ring).all() for ring in rings):
                raise ValueError
            others = [feature.get("id"), *(value for value in properties.values() if isinstance(value, str))]
            ids = list(filter(None, map(_text, [properties["location"]] if "location" in properties else others)))
            known = (each if each in names else loose.get(_loosely(each)) for each in ids)
            shapes.setdefault(next(filter(None, known), ids[0]), []).extend(rings)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError):
            raise Fault("polygon", within(name, feature=number)) from None
    strangers = sorted(shapes.keys() - names.keys())
    values = {"file": name, "count": len(strangers), "first": "".join(strangers[:1])}
    notes = [Note("map_unmatched", values=values, warning=True)] if strangers else []
    return {location: rings for location, rings in shapes.items() if rings}, notes
