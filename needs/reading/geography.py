"""Outlines from a GeoJSON file."""

import json

import numpy as np

from needs.arrays import Floats
from needs.errors import InputError


def read_shapes(name: str, text: str) -> dict[str, list[Floats]]:
    """The rings of each location, as (point, 2) arrays. Features that are not polygons are passed over."""
    try:
        features = list(json.loads(text)["features"])
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except (KeyError, TypeError, RecursionError):
        raise InputError(f"{name}: expected a GeoJSON FeatureCollection.") from None
    shapes: dict[str, list[Floats]] = {}
    for number, feature in enumerate(features, start=1):
        try:
            geometry = feature["geometry"] or {}
            if geometry.get("type") not in ("Polygon", "MultiPolygon"):
                continue
            polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
            rings = [np.array(ring, float)[:, [0, 1]] for polygon in polygons for ring in polygon if len(ring) > 2]
            if not all(np.isfinite(ring).all() for ring in rings):
                raise ValueError
            shapes.setdefault(str(feature["properties"]["location"]), []).extend(rings)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError):
            raise InputError(f'{name}, feature {number}: expected a polygon with a "location" property.') from None
    return {location: rings for location, rings in shapes.items() if rings}
