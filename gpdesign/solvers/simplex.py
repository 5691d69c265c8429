"""Solves linear programs with finite bounds, and proves each claim again before it is used."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Basis, Claim, Highs
from gpdesign.solvers.lp import LinearProgram

_DUAL, _PRIMAL = 1, 4
_STEPS = 300  # HiGHS hands back after so many, which is when limits and Ctrl-C are seen.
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
        self._monitor, self._highs = monitor, Highs(simplex_iteration_limit=_STEPS, **options)

    def solve(self, lp: LinearProgram, basis: Basis | None = None) -> Proved:
        """A new program, whose rows begin like those that `basis` came from."""
        self._lp = lp
        self._highs.load(lp)
        if basis is not None:
            self._highs.set_basis(basis)
        answer = self._run(lp.cost, _DUAL)
        if answer.point is None and answer.bound < math.inf:
            self._highs.forget_basis()
            answer = self._run(lp.cost, _DUAL)
        return answer

    def minimise(self, cost: Floats) -> Proved:
        """The last program again, with another objective."""
        self._highs.set_cost(cost)
        return self._run(cost, _PRIMAL)

    def basis(self) -> Basis:
        return self._highs.basis()

    def _run(self, cost: Floats, strategy: int) -> Proved:
        self.solves += 1
        self._highs.set(simplex_strategy=strategy)
        lp, (point, duals) = self._lp, self._ask()
        if duals is None or len(duals) != len(lp.row_lower) or not np.isfinite(duals).all():
            return Proved(-math.inf)
        if point is None:
            return Proved(math.inf if lp.bound(0 * cost, duals)[0] > 0 else -math.inf)
        bound, rounding, reduced_cost = lp.bound(cost, duals)
        if not abs(cost @ point - bound) <= _AGREEMENT * (1 + abs(bound)) + 2 * rounding:
            return Proved(bound)
        return Proved(bound, point.clip(lp.lower, lp.upper), reduced_cost)

    def _ask(self) -> tuple[Floats | None, Floats | None]:
        """What HiGHS claims: a point and its duals, a ray that shows there is none, or nothing."""
        for _ in range(10 + len(self._lp.row_lower) // 10):
            if self._monitor.stopped():
                break
            if (claim := self._highs.run()) is Claim.INFEASIBLE:
                return None, self._highs.ray()
            if claim is not Claim.OUT_OF_STEPS:
                return self._highs.solution()
        return None, None
