"""Every row of the reduced model, found on demand.

The cost and the horizon's rows are sums: each says that some exponentials add up to at most 1. The
logarithm of such a sum is convex, so its tangent cuts off no solution. A tank that is still
undecided costs nothing and holds any batch, which only adds points.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import FEASIBLE
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.horizon import clique_rows
from gpdesign.multipurpose.reduced.batches import BatchRows
from gpdesign.multipurpose.reduced.choices import PlantChoices
from gpdesign.multipurpose.reduced.columns import Columns
from gpdesign.solvers.vertices import Cuts

_SUMS_WEIGHT = 2  # A broken sum holds the bound down by more than one product's batch does.


class Rows:
    """Sum k has the label -1 - k, and the cost is the first. A straight row has the label 0."""

    def __init__(self, columns: Columns, choices: PlantChoices, monitor: Monitor) -> None:
        self.columns, self.choices, self.batches = columns, choices, BatchRows(columns)
        self.box, clashes = columns.box, conflicts(columns.plant)
        self.cover = CoverLP(clashes, monitor) if compatibilities(clashes).any() else None
        self._terms = np.vstack([columns.shares, columns.prices - columns.cost])
        self._sums = 1.0 * (np.arange(len(self._terms)) >= len(clashes))[None]
        self._add(clique_rows(clashes))

    @property
    def horizon_rows(self) -> Floats:
        """Weights of the shares: those that are known so far."""
        return np.asarray(self._sums[1:, : len(self.columns.shares)])

    def _add(self, horizon_rows: Floats) -> None:
        free = np.zeros((len(horizon_rows), len(self.columns.prices)))
        self._sums = np.vstack([self._sums, np.hstack([horizon_rows, free])])

    def oracle(self, limits: Floats) -> Callable[[Floats], Cuts]:
        """For nodes with these limits."""
        is_bought = self.choices.is_bought(limits)
        return partial(self._deepest, limits, is_bought, self._counted(is_bought))

    def _counted(self, is_bought: Floats) -> Floats:
        """For each node and term, 1 but for a tank that may not be bought."""
        counted = np.ones((len(is_bought), len(self._terms)))
        counted[:, len(self._terms) - is_bought.shape[1] :] = is_bought
        return counted

    def _deepest(self, limits: Floats, is_bought: Floats, counted: Floats, points: Floats) -> Cuts:
        rows, excess, labels = self.batches.deepest(points, is_bought)
        terms = counted * np.exp(points @ self._terms.T)
        sums = terms @ self._sums.T
        largest = sums.max(axis=1)
        over = np.log(largest)
        if np.count_nonzero(is_worse := _SUMS_WEIGHT * over > excess):
            worst = sums.argmax(axis=1)
            slopes = (terms * self._sums.take(worst, axis=0)) @ self._terms / -largest[:, None]
            np.copyto(rows, slopes, where=is_worse[:, None])
            excess, labels = (
                np.where(is_worse, over, excess),
                np.where(is_worse, -1 - worst, labels),
            )
        rows[:, -1] -= np.vecdot(rows, points) + excess
        return self.choices.or_a_limit(Cuts(rows, excess, labels), points, limits)

    def solution(self, point: Floats | None, limits: Floats) -> Floats | None:
        """The point, if it obeys the limits and the known rows."""
        if point is None or not self.oracle(limits[None])(point[None]).excess[0] <= FEASIBLE / 4:
            return None
        return point

    def has_every_row(self, point: Floats, margin: float) -> bool:
        """Of the horizon. With no margin, the point must fit it as it is."""
        if self.cover is None:
            return True
        shares = np.exp(self.columns.shares @ point)
        if margin:
            shares /= max((self.horizon_rows @ shares).max(), 1) + margin
        if (weights := self.cover(shares)) is not None and len(weights):
            self._add(weights)
        return weights is not None and not len(weights)

    def terms(self, label: int, limits: Floats) -> Floats:
        """The forms whose exponentials must add up to at most 1 in a curved row."""
        if label > 0:
            return self.batches.terms(label)
        weights = self._sums[-1 - label]
        if label == -1:
            weights = weights * self._counted(self.choices.is_bought(limits[None]))[0]
        terms = self._terms[weights > 0]
        terms[:, -1] += np.log(weights[weights > 0])
        return np.asarray(terms)
