"""Every row of the reduced model, found on demand.

The cost and the horizon's rows each say that some exponentials add up to at most 1. The logarithm
of such a sum is convex, so its tangent cuts off no solution. A tank that is still undecided costs
nothing and holds any batch, which only adds points.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import FEASIBLE
from gpdesign.engine.search.waves.model import FAR
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.horizon import clique_rows
from gpdesign.multipurpose.reduced.batches import BatchRows
from gpdesign.multipurpose.reduced.choices import PlantChoices
from gpdesign.multipurpose.reduced.columns import Columns
from gpdesign.solvers.vertices import Cuts

_COST, _FIRST_HORIZON = -1, -2  # Labels, going down. A straight row has 0.


class Rows:
    def __init__(self, columns: Columns, choices: PlantChoices, monitor: Monitor) -> None:
        self.columns, self.choices, self.batches = columns, choices, BatchRows(columns)
        self.box = columns.box
        clashes = conflicts(columns.plant)
        self.horizon_rows = clique_rows(clashes)
        """Weights of the shares: those that are known so far."""
        self.cover = CoverLP(clashes, monitor) if compatibilities(clashes).any() else None
        self._prices = columns.prices - columns.cost

    def oracle(self, limits: Floats) -> Callable[[Floats], Cuts]:
        """For nodes with these limits."""
        is_bought = self.choices.is_bought(limits)
        return partial(self._deepest, limits, is_bought, self._paid(is_bought))

    def _paid(self, is_bought: Floats) -> Floats:
        return np.hstack([np.ones((len(is_bought), len(self.columns.units))), is_bought])

    def _deepest(self, limits: Floats, is_bought: Floats, paid: Floats, points: Floats) -> Cuts:
        each, shares = np.arange(len(points)), self.columns.shares
        forms, outside = self.choices.worst_limit(points, limits)
        costs, parts = paid * np.exp(points @ self._prices.T), np.exp(points @ shares.T)
        loads = parts @ self.horizon_rows.T
        rows, unfit, labels = self.batches.deepest(points, is_bought)
        busiest = loads.argmax(axis=1)
        excesses = np.array(
            [outside, np.log(costs.sum(axis=1)), np.log(loads[each, busiest]), unfit]
        )
        kinds = np.where(outside > FAR, 0, excesses.argmax(axis=0))
        if len(at := (kinds == 0).nonzero()[0]):
            rows[at], labels[at] = forms[at], 0
        if len(at := (kinds == 1).nonzero()[0]):
            rows[at], labels[at] = _slopes(costs[at], self._prices), _COST
        if len(at := (kinds == 2).nonzero()[0]):
            rows[at] = _slopes(parts[at] * self.horizon_rows[busiest[at]], shares)
            labels[at] = _FIRST_HORIZON - busiest[at]
        excess = excesses[kinds, each]
        rows[:, -1] -= np.vecdot(rows, points) + excess
        return Cuts(rows, excess, labels)

    def solution(self, point: Floats | None, limits: Floats) -> Floats | None:
        """The point, if it obeys the limits and the known rows."""
        if point is None or not self.oracle(limits[None])(point[None]).excess[0] <= FEASIBLE / 2:
            return None
        return point

    def has_every_row(self, point: Floats, margin: float) -> bool:
        """Of the horizon. With no margin, the point must fit it as it is."""
        if self.cover is None:
            return True
        shares = np.exp(self.columns.shares @ point)
        if margin:
            shares /= max((self.horizon_rows @ shares).max(), 1) + margin
        if (weights := self.cover(shares)) is not None:
            self.horizon_rows = np.vstack([self.horizon_rows, weights])
        return weights is not None and not len(weights)

    def terms(self, label: int, limits: Floats) -> Floats:
        """The forms whose exponentials must add up to at most 1 in a curved row."""
        if label > 0:
            return self.batches.terms(label)
        if label == _COST:
            return np.asarray(self._prices[self._paid(self.choices.is_bought(limits[None]))[0] > 0])
        used = np.flatnonzero(weights := self.horizon_rows[_FIRST_HORIZON - label])
        return np.asarray(self.columns.shares[used] + self.columns.constant(np.log(weights[used])))


def _slopes(terms: Floats, forms: Floats) -> Floats:
    return np.asarray(-(terms / terms.sum(axis=1, keepdims=True)) @ forms)
