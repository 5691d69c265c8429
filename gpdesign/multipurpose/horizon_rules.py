"""The rows that fit the campaigns into the horizon, in CVXPY."""

from collections.abc import Iterator, Sequence
from functools import partial

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.frontend.annotations import LazyRows, attach, counts
from gpdesign.engine.program import Separator
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts, grown, membership
from gpdesign.multipurpose.campaigns.horizon import clique_rows, rows_beyond_cliques
from gpdesign.multipurpose.campaigns.packing import Chains, Order
from gpdesign.multipurpose.campaigns.service import JointLevel, safety_factor
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.plant.arrays import PlantArrays
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.posynomials import added


class HorizonRules:
    """`constraints` state `rows`, which hold for every plan. The methods give further ones."""

    def __init__(
        self,
        plant: MultipurposePlant,
        hours: cp.Expression,
        hours_per_unit: cp.Expression,
        more_rows: Floats | None,
    ) -> None:
        self._plant, self.clashes = plant, conflicts(plant)
        self._horizon = parameter([plant.horizon], "horizon")[0]
        self._shares, self._hours_per_unit = hours / self._horizon, hours_per_unit
        rows = clique_rows(self.clashes)
        if more_rows is None and plant.is_uncertain:
            # A row that is found on demand would have no margin.
            more_rows = rows_beyond_cliques(self.clashes)
        if more_rows is not None:
            rows = np.vstack([rows, more_rows])
        sizes = np.count_nonzero(rows, axis=1)
        self.rows = rows[np.argsort(sizes, kind="stable")]
        # A zero weight is not allowed, so rows of each length make one constraint.
        self.constraints = [self._time_used(rows[sizes == size]) <= 1 for size in np.unique(sizes)]
        if compatibilities(self.clashes).any():
            attach(self.constraints[0], LazyRows(self._shares, partial(CoverLP, self.clashes)))

    def _time_used(self, rows: Floats) -> cp.Expression:
        terms = self._shares[np.nonzero(rows)[1].reshape(len(rows), -1)]
        if (weights := rows[rows > 0].reshape(len(rows), -1)).min() < 1:
            terms = cp.multiply(weights, terms)
        used = cp.sum(terms, axis=1)
        if not (self._plant.is_uncertain and (factor := safety_factor(self._plant))):
            return used
        products = list(self._plant.products.values())
        r, i = np.nonzero(rows * [bool(product.demand_sd) for product in products])
        if not len(r):
            return used
        risky, places = np.unique(r, return_inverse=True)
        spreads = cp.multiply(key_of((products[k] for k in i), "demand_sd"), rows[r, i])
        spreads = cp.multiply(spreads, self._hours_per_unit[i]) / self._horizon
        # The variance of a row: (1 - rho) times the sum of squares, and rho times the sum squared.
        rho, variance = float(self._plant.demand_correlation or 0), []
        if rho < 1:
            variance.append((places, (1 - rho) * spreads**2))
        if rho > 0:
            variance.append((np.arange(len(risky)), rho * added((places, spreads)) ** 2))
        return added((np.arange(len(rows)), used), (risky, factor * cp.sqrt(added(*variance))))

    def in_order(self, order: Order) -> list[cp.Constraint]:
        """The campaigns run uninterrupted, in this order."""
        return _lazily(self._shares, Chains(self.clashes, order))

    def in_any_order(self, arrays: PlantArrays) -> Iterator[cp.Constraint]:
        """The same with a switch, of 1 or 2, for which of each clashing pair comes first."""
        pairs = np.argwhere(np.triu(self.clashes)).T
        ends, switch = cp.Variable(len(self.clashes), pos=True), counts(pairs.shape[1], "order")
        yield from (switch >= 1, switch <= 2, self._shares <= ends, ends <= 1)
        fastest = arrays.max_units * arrays.max_volume * arrays.max_in_phase
        demand = np.array([each.demand for each in self._plant.products.values()], float)
        least = arrays.setup_times + demand * (arrays.times * arrays.size_factors / fastest).max(1)
        for (before, after), value in ((pairs, 1), (pairs[::-1], 2)):
            # Waived, it allows `after` to end at its earliest and `before` at the horizon.
            waiver = _waiver(switch, value, 1 + float(self._plant.horizon) / least[after])
            yield ends[before] + self._shares[after] <= cp.multiply(ends[after], waiver)

    def in_series(self, options: Sequence[Sequence[list[int]]]) -> Iterator[cp.Constraint]:
        """Of each list of sets of products, one set fits into the horizon in series."""
        sets = sorted({tuple(members) for each in options for members in each})
        switch, places = counts(len(sets), "in_series"), {s: k for k, s in enumerate(sets)}
        lists = [[places[tuple(members)] for members in each] for each in options]
        yield from (switch >= 1, switch <= 2)
        yield cp.gmatmul(membership(lists, len(sets)) * 1.0, switch) >= 2
        r, i = np.nonzero(membership([list(members) for members in sets], len(self.clashes)))
        horizons = np.array([self._most_horizons(members) for members in sets], float)
        yield added((r, self._shares[i])) <= _waiver(switch, 2, horizons)

    def _most_horizons(self, members: Sequence[int]) -> int:
        """How many cliques, each no longer than the horizon, hold all these products."""
        rest, count = list(members), 0
        while rest:
            rest, count = sorted({*rest} - {*grown(self.clashes, rest)}), count + 1
        return max(count, 2)

    def jointly(self, level: JointLevel) -> list[cp.Constraint]:
        """All rows hold at once with the service level. Its cuts are no proof."""
        return _lazily(self._running_shares(), level)

    def tangent_to(self, level: JointLevel, running: Floats) -> cp.Constraint:
        """The same, near these hours."""
        weights, fixed = level.tangent(running)
        used = np.flatnonzero(weights)
        total = weights[used] @ self._running_shares()[used]
        return (total + fixed / self._horizon if fixed else total) <= 1

    def _running_shares(self) -> cp.Expression:
        demand = key_of(self._plant.products.values(), "demand")
        return cp.multiply(demand, self._hours_per_unit) / self._horizon


def _waiver(switch: cp.Variable, value: int, factors: Floats) -> cp.Expression:
    """1 where a switch has this value, and otherwise its factor."""
    powers = np.diag(np.log2(factors))
    if value == 1:
        return cp.gmatmul(powers, switch)
    return cp.multiply(factors, cp.gmatmul(-powers, switch))


def _lazily(shares: cp.Expression, separator: Separator) -> list[cp.Constraint]:
    attach(constraint := shares <= 1, LazyRows(shares, lambda _: separator))
    return [constraint]
