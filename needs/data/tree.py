"""The hierarchy as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Tree:
    """`parent` holds the position of each location's parent, or -1."""

    parent: Ints

    @classmethod
    def of(cls, locations: pd.DataFrame) -> "Tree":
        return cls(locations.index.get_indexer(locations.parent))

    @cached_property
    def depth(self) -> Ints:
        depth, above = np.zeros(len(self.parent), int), self.parent
        while (above >= 0).any():
            depth += above >= 0
            above = np.where(above >= 0, self.parent[above], -1)
        return depth

    @cached_property
    def families(self) -> list[tuple[int, Ints]]:
        """Each parent with its children, the deepest first, so that sums can be built upwards."""
        children = pd.Series(self.parent).groupby(self.parent).indices
        return [(int(up), children[up]) for up in sorted(children.keys() - {-1}, key=lambda up: (-self.depth[up], up))]

    def nearest(self, has: Bools) -> Ints:
        """Each location itself or its nearest ancestor for which `has` holds, or -1."""
        found = np.arange(len(has))
        while (climb := (found >= 0) & ~has[found]).any():
            found = np.where(climb, self.parent[found], found)
        return found

    def topmost(self, has: Bools) -> Bools:
        """The locations that have it and have no ancestor that does: together they count everyone once."""
        return has & ((self.parent < 0) | (self.nearest(has)[self.parent] < 0))

    def with_parents(self, values: np.ndarray) -> np.ndarray:
        """What holds at a place counts for all above it: numbers add up, and a truth spreads."""
        values = values.copy()
        for parent, children in self.families:
            values[parent] += values[children].sum(axis=0).astype(values.dtype)
        return values

    def lowest(self, has: Bools) -> Bools:
        """The locations that have it, and have none under them that does."""
        return has & (self.with_parents(has.astype(int)) == 1)

    def below(self, row: int) -> list[int]:
        """Every location under this one."""
        children = self._children.get(row, [])
        return [*children, *(each for child in children for each in self.below(child))]

    @cached_property
    def _children(self) -> dict[int, list[int]]:
        return {parent: children.tolist() for parent, children in self.families}

    def summed(self, values: Floats, counted: Bools | None = None) -> Floats:
        """Fill a parent's unknown value with the sum of its (counted) children, if all of those are known."""
        values = values.astype(float)
        for parent, children in self.families:
            parts = children if counted is None else children[counted[children]]
            if np.isnan(values[parent]) and len(parts):
                values[parent] = values[parts].sum()
        return values
