"""The tangent LP with mixing inequalities and secants, for trees that are large without them.

Each cut holds for every solution, so with a multiplier of at least zero it joins the cost, as a row
does in `certificate`. At a solution each column with steps is at one of its levels, so together
they cost at least what the cheapest level within the box does.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints, totals
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import RAY_MARGIN, Certificate, minorant, signed
from gpdesign.engine.relaxation.cuts.levels import Levels
from gpdesign.engine.relaxation.cuts.mixing import Mixing
from gpdesign.engine.relaxation.cuts.rows import Cuts
from gpdesign.engine.relaxation.cuts.secants import Secants
from gpdesign.engine.relaxation.nodes import NoPoint, Relaxed
from gpdesign.engine.relaxation.tangent_lp import TangentLP

_SECANT, _NO_CUT = -1, -2  # In place of a mixing group.
_MANY_SECANTS = 3  # Terms for each discrete column, which pay even without mixing.
_ENTRY_SIZE = 10.0  # About the most that a cut's entry multiplies.


class CutLP(TangentLP):
    def __init__(
        self, program: Program, near: Floats | None, stopped: Callable[[], object]
    ) -> None:
        self._groups = np.zeros(0, np.intp)
        """For each row of the LP."""
        super().__init__(program, near, stopped=stopped)
        levels = Levels.of(program)
        self._mixing, self._secants = Mixing(program, levels), Secants(program, levels)
        self._levels, self._cuts = self._mixing.levels, Cuts.none()
        self._group_prices = np.zeros(self._mixing.count)
        self._allowed = self._levels.is_level
        self._steps = self._highs.add_columns(*self._levels.step_bounds(self._allowed))
        first = len(self._sources)
        for rows, lower in zip(self._levels.links(self._steps), (0, -np.inf), strict=True):
            self._load(rows, lower)
        self._last_used[first:] = np.inf

    @property
    def pays(self) -> bool:
        """Not where mixing reaches few of the choices, as beside optional tanks."""
        choices, terms = len(self._program.domains.columns), len(self._secants.terms)
        is_narrow = 2 * len(self._levels.columns) < choices and terms <= _MANY_SECANTS * choices
        return bool(self._mixing.count or terms) and not is_narrow

    @property
    def is_dense(self) -> bool:
        return self._mixing.is_dense

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        allowed = self._levels.within(box)
        if (allowed != self._allowed).any():
            self._allowed = allowed
            self._highs.set_bounds(self._steps, *self._levels.step_bounds(allowed))
        return super().solve(box, seconds, cutoff)

    def uncut(self, relaxed: Relaxed) -> Relaxed:
        """With each group's price on its tightest row."""
        rows, groups = self._mixing.rows, self._mixing.groups
        excess, tightest = relaxed.excess[rows], np.full(self._mixing.count, -np.inf)
        np.maximum.at(tightest, groups, excess)
        multipliers = relaxed.certificate.multipliers.copy()
        multipliers[rows] += self._group_prices[groups] * (excess == tightest[groups])
        return replace(relaxed, certificate=replace(relaxed.certificate, multipliers=multipliers))

    def _certify(self, box: Box, duals: Floats, ray: bool = False) -> Certificate:
        program, cuts, (columns, values) = self._program, self._cuts, self._levels
        multipliers, slopes = self._multipliers(duals)
        multipliers, is_cut = signed(program, multipliers), self._groups != _NO_CUT
        own, total = np.maximum(-duals[is_cut], 0), len(program.cost)
        self._group_prices = totals(self._groups[is_cut] + 1, own, self._mixing.count + 1)[1:]
        parts = own[cuts.rows] * cuts.entries
        pull = totals(cuts.columns, parts, total + values.size)
        cost, constant = (0.0, 0.0) if ray else program.convex_cost(box)
        below = minorant(program, cost + pull[:total], constant, multipliers, slopes)
        # Secants may have taken more than the whole price of a term.
        overdrawn = np.minimum(below.prices[self._secants.terms], 0) @ self._secants.ceilings

        reduced = below.reduced
        costs = pull[total:].reshape(values.shape).cumsum(axis=1) + reduced[columns, None] * values
        costs[~self._allowed] = np.inf
        cheapest = costs.min(axis=1)
        reduced[columns] = 0
        bound = below._replace(
            constant=below.constant - own @ cuts.limits + overdrawn + cheapest.sum(),
            size=below.size + _ENTRY_SIZE * np.abs(parts).sum() + own @ np.abs(cuts.limits),
        ).least(program, box)
        reduced[columns] = self._levels.least_slopes(box, costs - cheapest[:, None])
        return Certificate(bound, reduced, multipliers, below.prices - pull[program.width : total])

    def _is_refuted(self, box: Box, ray: Floats) -> bool:
        size = np.abs(ray).sum()
        return bool(0 < size < np.inf) and self._certify(box, ray / size, True).bound > RAY_MARGIN

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        if exactly:
            return super().refine(relaxed, exactly)
        may_join = ~self._present
        may_join[self._mixing.rows] = False
        rise = self._refine(relaxed, exactly, may_join)
        if self._mixing.count:
            cuts, groups, excess = self._mixing.broken_by(self._point)
            self._add_cuts(cuts, groups)
            of_rows = relaxed.certificate.multipliers[self._mixing.rows]
            prices = self._group_prices + totals(self._mixing.groups, of_rows, self._mixing.count)
            prices = np.maximum(prices, prices.mean() / 4 + 1e-9)
            rise += float(prices[groups] @ excess)
        if len(self._secants.terms):
            cuts, worth = self._secants.broken_by(self._point, relaxed.certificate.prices)
            self._add_cuts(cuts, _SECANT)
            rise += worth
        return rise

    def _add_cuts(self, cuts: Cuts, groups: Ints | int) -> None:
        if count := len(cuts.limits):
            self._load(cuts, -np.inf)
            self._cuts, self._groups[-count:] = self._cuts.joined(cuts), groups

    def _load(self, rows: Cuts, lower: float) -> None:
        count = len(rows.limits)
        starts = np.searchsorted(rows.rows, np.arange(count + 1))
        self._highs.add_rows(lower, rows.limits, starts, rows.columns, rows.entries)
        # With a slope of zero they count for nothing among the tangents.
        self._record(np.zeros(count, np.intp), np.zeros(count))

    def _record(self, sources: Ints, slopes: Floats) -> None:
        super()._record(sources, slopes)
        self._groups = np.concatenate([self._groups, np.full(len(sources), _NO_CUT)])

    def _drop(self, idle: Bools) -> None:
        self._cuts = self._cuts.keeping(~idle[self._groups != _NO_CUT])
        self._groups = self._groups[~idle]
        super()._drop(idle)
