"""Warm linear programs on HiGHS, whose claims are proved again here before they are used."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from gpdesign.core.arrays import Floats, totals
from gpdesign.core.monitor import Monitor
from gpdesign.engine.highs import run
from scheduling.cyclic.box import Box
from scheduling.cyclic.rows import Matrix

_Status = highspy.HighsModelStatus
_DUAL, _PRIMAL = 1, 4
_AGREEMENT = 1e-6
"""A point whose cost is further than this from its proved bound is not to be trusted."""
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e20,
    # HiGHS hands back after so many steps, which is when limits and Ctrl-C are seen.
    "simplex_iteration_limit": 300,
}


@dataclass(frozen=True)
class Solution:
    """`bound` holds whatever the solver did. Without a point it failed, unless that is inf."""

    bound: float
    point: Floats | None = None
    reduced_cost: Floats | None = None


@dataclass(frozen=True)
class Basis:
    rows: int
    statuses: Any


class LinearProgram:
    def __init__(self, monitor: Monitor) -> None:
        self.solves = 0
        self._monitor = monitor
        self._highs: Any = highspy.Highs()
        for option, setting in _OPTIONS.items():
            self._highs.setOptionValue(option, setting)

    def solve(self, cost: Floats, matrix: Matrix, box: Box, basis: Basis | None) -> Solution:
        """Minimise over a new program, whose rows begin like those that `basis` came from."""
        self._matrix, self._box = matrix, box
        count = len(matrix.low)
        self._highs.passModel(
            *(len(cost), count, len(matrix.entries)),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0),
            *(cost, box.low, box.high, matrix.low, matrix.high),
            np.searchsorted(matrix.rows, np.arange(count + 1)).astype(np.int32),
            *(matrix.columns.astype(np.int32), matrix.entries, np.zeros(len(cost), np.int32)),
        )
        if basis is not None:
            self._highs.setBasis(_extended(basis, count))
        solution = self._run(cost, _DUAL)
        if solution.point is None and solution.bound < math.inf:
            self._highs.clearSolver()
            solution = self._run(cost, _DUAL)
        return solution

    def minimise(self, cost: Floats) -> Solution:
        """The last program again, with another objective."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        return self._run(cost, _PRIMAL)

    def basis(self) -> Basis:
        return Basis(len(self._matrix.low), self._highs.getBasis())

    def _run(self, cost: Floats, strategy: int) -> Solution:
        self.solves += 1
        self._highs.setOptionValue("simplex_strategy", strategy)
        point, multipliers = self._ask()
        if multipliers is None or not np.isfinite(multipliers).all():
            return Solution(-math.inf)
        if point is None:
            bound, _, _ = self._certify(np.zeros_like(cost), multipliers)
            return Solution(math.inf if bound > 0 else -math.inf)
        bound, rounding, reduced_cost = self._certify(cost, multipliers)
        if not abs(cost @ point - bound) <= _AGREEMENT * (1 + abs(bound)) + 2 * rounding:
            return Solution(bound)
        return Solution(bound, point.clip(self._box.low, self._box.high), reduced_cost)

    def _ask(self) -> tuple[Floats | None, Floats | None]:
        """What HiGHS claims: a point and its duals, a ray that shows there is none, or nothing."""
        highs = self._highs
        for _ in range(10 + len(self._matrix.low) // 10):
            if self._monitor.stopped():
                return None, None
            if (status := run(highs)) != _Status.kIterationLimit:
                break
        if status == _Status.kInfeasible:
            _, found, ray = highs.getDualRay()
            return None, np.array(ray) if found else None
        answer = highs.getSolution()
        if status == _Status.kIterationLimit or not (answer.value_valid and answer.dual_valid):
            return None, None
        return np.array(answer.col_value), np.array(answer.row_dual)

    def _certify(self, cost: Floats, multipliers: Floats) -> tuple[float, float, Floats]:
        """The bound that any multipliers prove over a finite box (Neumaier and Shcherbina 2004).

        With it come the allowance for rounding that was taken off it, and the reduced costs.
        """
        matrix, box = self._matrix, self._box
        sides = np.where(multipliers > 0, matrix.low, matrix.high)
        usable = np.isfinite(sides)
        multipliers, sides = multipliers * usable, np.where(usable, sides, 0.0)
        weighted = matrix.entries * multipliers[matrix.rows]
        reduced = cost - totals(matrix.columns, weighted, len(cost))
        ends = np.where(reduced > 0, box.low, box.high)
        rounding = 2e-15 * (abs(multipliers) @ abs(sides) + abs(weighted) @ ends[matrix.columns])
        return float(multipliers @ sides + reduced @ ends - rounding), float(rounding), reduced


def _extended(basis: Basis, rows: int) -> Any:
    if rows == basis.rows:
        return basis.statuses
    longer = highspy.HighsBasis()
    longer.col_status = basis.statuses.col_status
    added = [highspy.HighsBasisStatus.kBasic] * (rows - basis.rows)
    longer.row_status = [*basis.statuses.row_status, *added]
    return longer
