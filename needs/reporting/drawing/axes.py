"""The frame of a chart: its size, scale, dates, beds and legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import shorten

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.svg import GREY, INK, RED, RULE, Canvas, points, ticks
from needs.vocabulary.language import Language

LETTER = 5.0
# The scale leaves the past at least this share of the height, unless the middle forecast needs more.
PAST_SHARE = 0.5
EVENT_LETTERS = 26
LABEL_CLEARANCE = 9


@dataclass(frozen=True)
class Size:
    width: int
    height: int
    # How many stand side by side.
    across: int


BANNER = Size(680, 150, 1)
HALF = Size(330, 150, 2)
THIRD = Size(218, 120, 3)
# The room at the top for a limit that lies far above the rest.
BREAK_HEIGHT = 13
# Half the mean width of a letter in a date.
_HALF_LETTER = 2.6


@dataclass(frozen=True)
class Limit:
    """The beds that there are, or with `until`, the day that it runs to, those of the plan."""

    level: float
    label: str
    until: float | None = None
    # Each later day from which the beds are another number, and that number.
    changes: Sequence[tuple[float, float]] = ()


def tick_labels(values: Floats, language: Language) -> list[str]:
    digits = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-9)))
    return [language.number(value, digits) for value in values]


class Plot(Canvas):
    """A canvas with a value axis and horizontal rules."""

    def __init__(
        self,
        size: Size,
        description: str,
        x: tuple[float, float],
        y: Floats,
        language: Language,
        foot: int = 16,
        limits: Sequence[Limit] = (),
        margin: float = 0,
    ) -> None:
        """`margin` is room for labels on the right."""
        super().__init__(size.width, size.height, description)
        labels = tick_labels(y, language)
        self.left, self.right = LETTER * max(map(len, labels)) + 6, self.width - 6 - margin
        self.top, self.bottom = 13 + BREAK_HEIGHT * any(each.level > y[-1] for each in limits), self.height - foot
        self._x, self._y = x, (y[0], y[-1])
        self.line("".join(f"M{self.left} {level:.1f}H{self.right}" for level in self.y(y)), RULE, 0.6)
        for level, label in zip(self.y(y), labels, strict=True):
            self.text(self.left - 4, level + 3, label, "end")

    def x(self, values: object) -> Floats:
        return np.interp(np.asarray(values, float), self._x, (self.left, self.right))

    def y(self, values: object) -> Floats:
        return np.interp(np.asarray(values, float), self._y, (self.bottom, self.top))

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        self.area(points(self.x([*x, *x[::-1]]), self.y([*low, *high[::-1]]), close=True), colour)

    def label_below(self, across: float, label: str) -> None:
        """Centred there, or as near as the edges allow."""
        half = _HALF_LETTER * len(label)
        self.text(min(max(across, half), self.width - half), self.height - 3, label, "middle")

    def dates(self, today: pd.Timestamp, language: Language) -> None:
        """Label whole weeks from today, which is x = 0."""
        every = 7 * int(np.ceil((self._x[1] - self._x[0]) / 7 / ((self.right - self.left) / 44)))
        for day in range(int(np.ceil(self._x[0] / every)) * every, int(self._x[1]) + 1, every):
            self.label_below(float(self.x(day)), language.date(today + pd.Timedelta(days=day), "short_date"))
        self.line(f"M{self.x(0):.1f} {self.top}V{self.bottom + 3}", GREY, 0.6)

    def events(self, events: Sequence[tuple[str, float, float]]) -> None:
        """A bar for each one's days, on a line of its own under the dates."""
        for name, first, last in events:
            (start, end), self.height = self.x([first - 0.5, last + 0.5]), self.height + 12
            label = shorten(name, EVENT_LETTERS, placeholder="…")
            self.line(f"M{start:.1f} {self.height - 5}H{end:.1f}", GREY, 3)
            fits_before = start - 4 >= LETTER * len(label)
            self.text(start - 4 if fits_before else end + 4, self.height - 2, label, "end" if fits_before else "start")

    def _beds(self, limit: Limit, under: Floats, plan_above: bool) -> None:
        """The label goes at the end where `under`, the series drawn, is further away."""
        beyond = limit.level > self._y[1]
        height, third = self.top - BREAK_HEIGHT if beyond else float(self.y(limit.level)), len(under) // 3 + 1
        gaps = [np.nanmin(np.abs(self.y(part) - height + 6), initial=99) for part in (under[:third], under[-third:])]
        at_left = beyond or plan_above or gaps[0] >= min(gaps[1], 10)
        across, anchor = (self.left + 2, "start") if at_left else (self.right - 2, "end")
        # Beds beyond the scale are only named: a line would be read against the axis.
        if not beyond and gaps[0 if at_left else 1] < LABEL_CLEARANCE:
            # The series would cross the label, so that stands above the plot, as a legend.
            self.line(f"M{self.left} 5h13", RED, 1.3, "5 3")
            self.text(self.left + 17, 8, limit.label, "start", RED)
        else:
            self.text(across, height - 3.5, f"↑ {limit.label}" if beyond else limit.label, anchor, RED)
        if not beyond:
            steps = "".join(f"H{self.x(day):.1f}V{self.y(beds):.1f}" for day, beds in limit.changes)
            self.line(f"M{self.left} {height:.1f}{steps}H{self.right}", RED, 1.3, "5 3")

    def limits(self, limits: Sequence[Limit], under: Floats) -> None:
        for limit in limits:
            if limit.until is None:
                self._beds(limit, under, any(each.until is not None for each in limits))
            else:
                height, (start, end) = float(self.y(limit.level)), self.x([0, limit.until])
                self.line(f"M{start:.1f} {height:.1f}H{end:.1f}", INK, 1.2)
                self.text(end, height - 3, limit.label, "end", INK)

    def legend(self, entries: Sequence[tuple[str, str, str]]) -> None:
        """(name, colour, dash) along the foot, on as many lines as they take."""
        across = self.left
        for name, colour, dash in entries:
            if across > self.left and across + 16 + LETTER * len(name) > self.width:
                across, self.height = self.left, self.height + 12
            self.line(f"M{across} {self.height + 8}h12", colour, 1.6 if dash else 4, dash)
            self.text(across + 16, self.height + 11, name)
            across += 26 + LETTER * len(name)
        self.height += 14


def value_scale(lowest: float, highest: float, limits: Sequence[Limit] = (), smallest: float = 1) -> Floats:
    """The plan is always on the scale. So are the beds, unless that would flatten the rest."""
    highest = max([highest, *(limit.level for limit in limits if limit.until is not None)])
    shown = [limit for limit in limits if limit.level <= highest / PAST_SHARE]
    levels = [level for limit in shown for level in (limit.level, *(beds for _, beds in limit.changes))]
    lowest, top = min([lowest, *levels]), max(levels, default=0)
    return ticks(lowest, max(highest, top + 0.06 * (top - lowest)), smallest)
