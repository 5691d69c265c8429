"""Solves linear programs with finite bounds, and proves each claim again before it is used."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Basis, Claim, Highs
from gpdesign.solvers.lp import LinearProgram

_DUAL, _PRIMAL = 1, 4
_WORK = 2_000_000
"""HiGHS hands back after about so many steps times rows, which is when Ctrl-C is seen."""
_AGREEMENT = 1e-6
"""A point whose cost is further than this from its proved bound is not to be trusted."""


class Proved(NamedTuple):
    """`bound` holds whatever the solver did. Without a point it failed, unless that is inf."""

    bound: float
    point: Floats | None = None
    reduced_cost: Floats | None = None


class Simplex:
    """`options` are HiGHS's own."""

    def __init__(self, monitor: Monitor, **options: Any) -> None:
        self.solves = 0
        self.duals: Floats = np.zeros(0)
        """Those of the last answer that had a point."""
        self._monitor, self._highs = monitor, Highs(**options)

    def solve(self, lp: LinearProgram, basis: Basis | None = None) -> Proved:
        """A new program, whose rows begin like those that `basis` came from."""
        self._lp = lp
        self._highs.load(lp)
        if basis is not None:
            self._highs.set_basis(basis)
        return self._run_twice()

    def minimise(self, cost: Floats) -> Proved:
        """The last program again, with another objective."""
        self._lp = replace(self._lp, cost=cost)
        self._highs.set_cost(cost)
        return self._run(_PRIMAL)

    def with_bounds(self, lower: Floats, upper: Floats) -> Proved:
        """The last program again, with other bounds."""
        changed = np.flatnonzero((lower != self._lp.lower) | (upper != self._lp.upper))
        self._lp = replace(self._lp, lower=lower, upper=upper)
        self._highs.set_bounds(changed, lower[changed], upper[changed])
        return self._run()

    def with_rows(self, lp: LinearProgram) -> Proved:
        """The last program again, with the rows that `lp` has after the same ones."""
        known = len(self._lp.row_lower)
        self._lp, first = replace(lp, lower=self._lp.lower, upper=self._lp.upper), lp.starts[known]
        rows = lp.starts[known:] - first, lp.columns[first:], lp.entries[first:]
        self._highs.add_rows(lp.row_lower[known:], lp.row_upper[known:], *rows)
        return self._run_twice()

    def basis(self) -> Basis:
        return self._highs.basis()

    def _run_twice(self) -> Proved:
        """From the basis at hand, and afresh if that fails."""
        answer = self._run()
        if answer.point is None and answer.bound < math.inf:
            self._highs.forget_basis()
            answer = self._run()
        return answer

    def _run(self, strategy: int = _DUAL) -> Proved:
        self.solves += 1
        self._highs.set(simplex_strategy=strategy)
        cost = self._lp.cost
        lp, (point, duals) = self._lp, self._ask()
        if duals is None or len(duals) != len(lp.row_lower) or not np.isfinite(duals).all():
            return Proved(-math.inf)
        if point is None:
            return Proved(math.inf if lp.bound(0 * cost, duals)[0] > 0 else -math.inf)
        bound, rounding, reduced_cost = lp.bound(cost, duals)
        if not abs(cost @ point - bound) <= _AGREEMENT * (1 + abs(bound)) + 2 * rounding:
            return Proved(bound)
        self.duals = duals
        return Proved(bound, point.clip(lp.lower, lp.upper), reduced_cost)

    def _ask(self) -> tuple[Floats | None, Floats | None]:
        """What HiGHS claims: a point and its duals, a ray that shows there is none, or nothing."""
        rows = len(self._lp.row_lower)
        steps = max(_WORK // (1000 + rows), 100)
        self._highs.set(simplex_iteration_limit=steps)
        for _ in range(2 + 30 * rows // steps):
            if self._monitor.stopped():
                break
            if (claim := self._highs.run()) is Claim.INFEASIBLE:
                return None, self._highs.ray()
            if claim is not Claim.OUT_OF_STEPS:
                return self._highs.solution()
        return None, None
