"""Shaded maps. Land far from the main body goes into insets."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from scipy.sparse.csgraph import connected_components

from needs.arrays import Floats
from needs.reporting.drawing.svg import GREY, Canvas, points

WIDTH, HEIGHT, INSET, LEGEND = 330, 196, 46, 30
# One hue from light to dark, so the order survives grey print and colour blindness.
SHADES = ("#e8f0f7", "#c2d8ea", "#8fb7d8", "#5590c0", "#27659c", "#0b3860")


@dataclass(frozen=True)
class Outline:
    """SVG path data for each location, and the frames of the insets."""

    paths: dict[str, str]
    frames: str


def _land_masses(rings: list[Floats]) -> list[np.ndarray]:
    """Groups of ring positions, the largest in area first."""
    low, high = (np.array([reduce(ring, axis=0) for ring in rings]) for reduce in (np.min, np.max))
    area = (high - low).prod(axis=1)
    major = np.argsort(-area, kind="stable")[:1500]
    gaps = np.zeros((len(rings), len(major)), np.float32)
    for axis in (0, 1):
        gaps = np.maximum(
            gaps, np.maximum(low[:, None, axis] - high[major, axis], low[major, axis] - high[:, None, axis])
        )
    labels = connected_components(gaps[major] < 0.17 * np.sqrt(area.sum()), directed=False)[1][gaps.argmin(axis=1)]
    groups = sorted((np.flatnonzero(labels == label) for label in set(labels)), key=lambda group: -area[group].sum())
    # Insets suit outliers. Where no mass dominates, everything is drawn in place.
    if area[groups[0]].sum() < 0.4 * area.sum():
        return [np.arange(len(rings))]
    return groups if len(groups) <= 5 else [*groups[:4], np.concatenate(groups[4:])]


def _placed(rings: list[Floats], box: tuple[float, float, float, float], degrees: bool) -> list[str]:
    everything = np.concatenate(rings)
    stretch = np.array([np.cos(np.radians(everything[:, 1].mean())) if degrees else 1, -1])
    low, size = (everything * stretch).min(axis=0), np.ptp(everything * stretch, axis=0) + 1e-9
    scale = min(box[2] / size[0], box[3] / size[1])
    corner, paths = np.array(box[:2]) + (np.array(box[2:]) - scale * size) / 2, []
    for ring in rings:
        drawn = corner + (ring * stretch - low) * scale
        # Detail finer than the print can show only slows the rendering.
        cell = np.round(drawn / 1.2)
        drawn = drawn[np.r_[True, (cell[1:] != cell[:-1]).any(axis=1)]]
        if len(drawn) < 3:
            drawn = drawn[0] + np.array([[0, 0], [1.2, 0], [1.2, 1.2], [0, 1.2]])
        paths.append(points(drawn[:, 0], drawn[:, 1], close=True))
    return paths


def outline(shapes: dict[str, list[Floats]]) -> Outline:
    owners = [location for location, rings in shapes.items() for _ in rings]
    rings = [ring for location in shapes for ring in shapes[location]]
    degrees = max(np.abs(ring).max() for ring in rings) <= 360
    if degrees:
        # Keep land that crosses the date line in one piece.
        middle = np.median([ring[0, 0] for ring in rings])
        rings = [ring - [360 * np.round((ring[0, 0] - middle) / 360), 0] for ring in rings]
    main, *others = _land_masses(rings)
    margin = 1.6 * INSET if others else 0
    insets = [(1.0, HEIGHT - (INSET + 3.0) * (index + 1), margin - 4, float(INSET)) for index in range(len(others))]
    boxes = [
        (margin + 1.0, 1.0, WIDTH - margin - 2, HEIGHT - 4.0),
        *((x + 3, y + 3, w - 6, h - 6) for x, y, w, h in insets),
    ]
    paths = dict.fromkeys(shapes, "")
    for group, box in zip([main, *others], boxes, strict=True):
        for index, path in zip(group, _placed([rings[index] for index in group], box, degrees), strict=True):
            paths[owners[index]] += path
    return Outline(paths, "".join(f"M{x} {y}h{w:.1f}v{h}h{-w:.1f}Z" for x, y, w, h in insets))


def shaded_map(description: str, land: Outline, classes: dict[str, int], legend: list[str], unknown: str) -> Markup:
    """`classes` gives each location's position in `legend`; those without one stay white."""
    canvas = Canvas(WIDTH, HEIGHT + LEGEND, description)
    shades = [SHADES[round(index)] for index in np.linspace(0, len(SHADES) - 1, len(legend))]
    entries = list(zip(range(len(legend)), shades, legend, strict=True))
    if land.paths.keys() - classes.keys():
        entries.append((-1, "#ffffff", unknown))
    for position, (value, colour, label) in enumerate(entries):
        canvas.area(
            "".join(path for place, path in land.paths.items() if classes.get(place, -1) == value), colour, GREY
        )
        x, y = 1 + position % 4 * WIDTH / 4, HEIGHT + 3 + position // 4 * 13
        canvas.box(x, y, 9, 9, colour, GREY)
        canvas.text(x + 12, y + 8, label)
    canvas.line(land.frames, GREY, 0.4)
    return canvas.markup()
