"""Shaded maps. Land far from the main body goes into insets."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from scipy.sparse.csgraph import connected_components

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.colours import CRITICAL, WARNING, WATCH
from needs.reporting.drawing.svg import GREY, INK, Canvas, points

WIDTH = 330
HEIGHT = 196
INSET = 46
LEGEND = 30
# One hue from light to dark, so the order survives grey print and colour blindness.
SHADES = ("#e8f0f7", "#c2d8ea", "#8fb7d8", "#5590c0", "#27659c", "#0b3860")
DIVERGING = ("#8fb7d8", "#d5e4f1", "#f4f4f2", WATCH, WARNING, CRITICAL)
ALERT_COLOURS = ("#e8f0f7", WATCH, WARNING, CRITICAL)
DIRECTION_COLOURS = ("#f4f4f2", "#8fb7d8", "#dde2e7", WARNING, CRITICAL)
INTENSITY_COLOURS = ("#f4f4f2", *ALERT_COLOURS)
MOST_NAMES = 14
NAME_LETTERS = 16
NAME_SIZE = 8
# Detail finer than the print can show only slows the rendering: steps shorter than this, and corners of less area.
FINEST_STEP = 1.2
FINEST_AREA = 1.5
# A map with many more rings than this is mostly rocks, so each location keeps only those of its longest coasts.
MANY_RINGS = 1000
MOST_RINGS = 25


@dataclass(frozen=True)
class Outline:
    """SVG path data for each location, and the frames of the insets."""

    paths: dict[str, str]
    frames: str
    # The middle of each location's largest part.
    centres: dict[str, tuple[float, float]]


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


def _simplified(ring: Floats) -> Floats:
    """Visvalingam's method, a pass at a time: drop each corner whose triangle is small, and the smallest around."""
    cell = np.round(ring / FINEST_STEP)
    ring = ring[np.r_[True, (cell[1:] != cell[:-1]).any(axis=1)]]
    while len(ring) > 6:
        back, on = np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring
        area = np.abs(back[:, 0] * on[:, 1] - back[:, 1] * on[:, 0]) / 2 + 1e-9 * (np.arange(len(ring)) % 2)
        if not (dropped := (area < FINEST_AREA) & (area <= np.roll(area, 1)) & (area < np.roll(area, -1))).any():
            break
        ring = ring[~dropped]
    return ring


def _placed(rings: list[Floats], box: tuple[float, float, float, float], degrees: bool) -> list[Floats]:
    everything = np.concatenate(rings)
    stretch = np.array([np.cos(np.radians(everything[:, 1].mean())) if degrees else 1, -1])
    low, size = (everything * stretch).min(axis=0), np.ptp(everything * stretch, axis=0) + 1e-9
    scale = min(box[2] / size[0], box[3] / size[1])
    corner, paths = np.array(box[:2]) + (np.array(box[2:]) - scale * size) / 2, []
    for ring in rings:
        drawn = _simplified(corner + (ring * stretch - low) * scale)
        if len(drawn) < 3:
            drawn = drawn[0] + FINEST_STEP * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        paths.append(drawn)
    return paths


def _largest(rings: list[Floats]) -> list[Floats]:
    return sorted(rings, key=len, reverse=True)[:MOST_RINGS]


def outline(shapes: dict[str, list[Floats]]) -> Outline:
    if sum(map(len, shapes.values())) > MANY_RINGS:
        shapes = {location: _largest(rings) for location, rings in shapes.items()}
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
    placed = [
        (owners[index], ring)
        for group, box in zip([main, *others], boxes, strict=True)
        for index, ring in zip(group, _placed([rings[index] for index in group], box, degrees), strict=True)
    ]
    paths, centres = dict.fromkeys(shapes, ""), dict[str, tuple[float, float]]()
    for owner, ring in sorted(placed, key=lambda pair: -np.ptp(pair[1], axis=0).prod()):
        # An islet is drawn only if it is all that its location has.
        if owner not in centres or np.ptp(ring, axis=0).max() > 1.5 * FINEST_STEP:
            paths[owner] += points(ring[:, 0], ring[:, 1], close=True)
            centres.setdefault(owner, tuple((ring.min(axis=0) + ring.max(axis=0)) / 2))
    return Outline(paths, "".join(f"M{x} {y}h{w:.1f}v{h}h{-w:.1f}Z" for x, y, w, h in insets), centres)


def _name_places(canvas: Canvas, land: Outline, names: dict[str, str]) -> None:
    """In the order given, as long as a name does not run into an earlier one."""
    taken: list[tuple[float, float, float, str]] = []
    for place, name in names.items():
        name, (x, y) = name if len(name) <= NAME_LETTERS else name[: NAME_LETTERS - 1] + "…", land.centres[place]
        half = 0.25 * NAME_SIZE * len(name)
        x = min(max(x, half), WIDTH - half)
        if len(taken) < MOST_NAMES and all(
            abs(x - a) > half + wide or abs(y - b) > NAME_SIZE + 1 for a, b, wide, _ in taken
        ):
            taken.append((x, y, half, name))
    # A pale plate keeps a name legible across borders and dark shades.
    canvas.area(
        "".join(f"M{x - half:.1f} {y - 4.5:.1f}h{2 * half:.1f}v9h{-2 * half:.1f}Z" for x, y, half, _ in taken),
        "#ffffffcc",
    )
    for x, y, _, name in taken:
        canvas.text(x, y + 2.8, name, "middle", INK, NAME_SIZE)


def shaded_map(
    description: str,
    land: Outline,
    classes: dict[str, int],
    legend: list[tuple[str, str]],
    unknown: str,
    names: dict[str, str],
) -> Markup:
    """`classes` gives each location's position in `legend`, which is (label, colour). Those without one stay white."""
    canvas = Canvas(WIDTH, HEIGHT + LEGEND, description)
    entries = [(position, colour, label) for position, (label, colour) in enumerate(legend)]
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
    _name_places(canvas, land, names)
    return canvas.markup()
