"""The allowed values, or levels, of the discrete columns that have only a few.

In the LP each level has a step, which is 1 if the column is at that level or above. A fraction
reads as a chance, and the column is then a mean of its levels.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.cuts.rows import Cuts

_MOST_LEVELS = 24
_APART = 1e-8
_ROUNDING = 1e-13


class Levels(NamedTuple):
    columns: Ints
    values: Floats
    """A row for each column, rising. A short row repeats its last."""

    @staticmethod
    def of(program: Program) -> "Levels":
        domains = program.domains
        low, high = (side[domains.columns] for side in program.box)
        is_few = np.isfinite(high - low) & (low < high)
        values, high = [np.where(is_few, low, 0)], np.where(is_few, high, 0)
        while len(values) < _MOST_LEVELS and (values[-1] < high).any():
            values.append(np.minimum(domains.ceiling(values[-1], -_ROUNDING), high))
        table = np.column_stack(values)
        is_few &= table[:, -1] == high
        return Levels(domains.columns, table).take(np.flatnonzero(is_few))

    @property
    def is_level(self) -> Bools:
        """False for the repeats."""
        return np.diff(self.values, prepend=-np.inf) > 0

    def take(self, places: Ints) -> "Levels":
        needed = int(self.is_level[places].sum(axis=1).max(initial=1))
        return Levels(self.columns[places], self.values[places, :needed])

    def distances(self, box: Box) -> Floats:
        """Of each level from the box's lower side, and from its upper side."""
        low, high = (side[self.columns, None] for side in box)
        return np.array([self.values - low, high - self.values])

    def within(self, box: Box) -> Bools:
        return np.asarray(self.is_level & (self.distances(box) >= -_APART).all(axis=0))

    def step_bounds(self, allowed: Bools) -> Box:
        below, above = allowed.cumsum(axis=1) - allowed, allowed[:, ::-1].cumsum(axis=1)[:, ::-1]
        return Box((below == 0).ravel().astype(float), (above > 0).ravel().astype(float))

    def links(self, steps: Ints) -> tuple[Cuts, Cuts]:
        """Equalities that add each column up from its steps, and rows that keep them in order."""
        steps, count = steps.reshape(self.values.shape), len(self.columns)
        rises = np.column_stack([np.diff(self.values, prepend=0), -np.ones(count)])
        pairs = np.stack([steps[:, 2:], steps[:, 1:-1]], axis=2)[self.is_level[:, 2:]]
        return (
            Cuts.of_table(np.column_stack([steps, self.columns]), rises, np.zeros(count)),
            Cuts.of_table(pairs, np.tile([1.0, -1.0], (len(pairs), 1)), np.zeros(len(pairs))),
        )

    def least_slopes(self, box: Box, rises: Floats) -> Floats:
        """Reduced costs that are safe for these rises of a bound, by level, above its least."""
        distances = self.distances(box)
        slopes = np.where(distances > _APART, rises / np.maximum(distances, _APART), np.inf)
        slopes = slopes.min(axis=2)
        from_below, from_above = np.where(slopes < np.inf, slopes, 0)
        return np.asarray(np.where(from_below > 0, from_below, -from_above))
