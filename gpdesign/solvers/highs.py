"""The one wrapper of HiGHS: quiet, on one thread, and never raising."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as _Status
from numpy.typing import ArrayLike

from gpdesign.core.arrays import Floats, Ints
from gpdesign.solvers.lp import LinearProgram

WARM = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "small_matrix_value": 1e-12,
}
"""Options for many small, exact solves, each from the last one's basis."""


class Claim(Enum):
    """What HiGHS says of a solve. It is no proof."""

    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()
    OUT_OF_STEPS = auto()
    FAILED = auto()


_CLAIMS = {
    **dict.fromkeys((_Status.kOptimal, _Status.kModelEmpty), Claim.OPTIMAL),
    **dict.fromkeys((_Status.kUnbounded, _Status.kUnboundedOrInfeasible), Claim.UNBOUNDED),
    **dict.fromkeys(
        (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt), Claim.STOPPED
    ),
    _Status.kObjectiveBound: Claim.CUT_OFF,
    _Status.kInfeasible: Claim.INFEASIBLE,
    _Status.kIterationLimit: Claim.OUT_OF_STEPS,
}


class Basis(NamedTuple):
    rows: int
    statuses: Any


class MipReport(NamedTuple):
    has_point: bool
    bound: float
    nodes: int


class Highs:
    """A minimisation that can change between solves. `options` are HiGHS's own."""

    def __init__(self, **options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self.set(output_flag=False, threads=1, **options)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def load(self, lp: LinearProgram, whole: ArrayLike = 0, offset: float = 0.0) -> None:
        """Replace the model. `whole` marks its integer columns."""
        self._highs.passModel(
            *(len(lp.cost), len(lp.row_lower), len(lp.entries)),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, offset),
            *(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
            *(lp.starts.astype(np.int32), lp.columns.astype(np.int32), lp.entries),
            np.full(len(lp.cost), whole, np.int32),
        )

    def add_columns(
        self, lower: Floats, upper: Floats, cost: Floats | None = None, whole: bool = False
    ) -> Ints:
        added: Ints = self._highs.getNumCol() + np.arange(len(lower))
        self._highs.addVars(len(added), lower, upper)
        if cost is not None:
            self.set_cost(cost, added)
        if whole:
            self.make_whole(added)
        return added

    def make_whole(self, columns: Ints) -> None:
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def add_rows(
        self, lower: ArrayLike, upper: ArrayLike, starts: Ints, columns: Ints, entries: Floats
    ) -> None:
        """Row r has the entries from `starts[r]` to `starts[r + 1]`."""
        count = len(starts) - 1
        sides = (np.full(count, side, float) for side in (lower, upper))
        self._highs.addRows(count, *sides, len(entries), starts[:-1], columns, entries)

    def add_matrix(self, lower: ArrayLike, upper: ArrayLike, rows: Any) -> None:
        """The same from a CSR matrix."""
        self.add_rows(lower, upper, rows.indptr, rows.indices, rows.data)

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows)

    def set_cost(self, cost: Floats, columns: Ints | None = None) -> None:
        columns = np.arange(len(cost)) if columns is None else columns
        self._highs.changeColsCost(len(cost), columns, cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def start_from(self, values: dict[int, float]) -> None:
        """Suggest values for some of the columns of a MILP."""
        columns = np.array(list(values), np.int32)
        self._highs.setSolution(len(columns), columns, np.array(list(values.values()), float))

    def basis(self) -> Basis:
        return Basis(self._highs.getNumRow(), self._highs.getBasis())

    def set_basis(self, basis: Basis) -> None:
        """Of a model whose rows this one's begin with."""
        statuses = basis.statuses
        if added := self._highs.getNumRow() - basis.rows:
            statuses = highspy.HighsBasis()
            statuses.col_status = basis.statuses.col_status
            new = [highspy.HighsBasisStatus.kBasic] * added
            statuses.row_status = [*basis.statuses.row_status, *new]
        self._highs.setBasis(statuses)

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    def interrupt_when(self, is_due: Callable[[], object]) -> None:
        highs = self._highs
        for hook in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            hook.subscribe(lambda event: event.interrupt(bool(is_due())))

    def on_better_point(self, take: Callable[[Floats], object]) -> None:
        hook = self._highs.cbMipImprovingSolution
        hook.subscribe(lambda event: take(np.array(event.data_out.mip_solution)))

    def run(self, seconds: float = math.inf) -> Claim:
        highs = self._highs
        if seconds < math.inf:
            self.set(time_limit=highs.getRunTime() + seconds)
        try:
            if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
                self.set(threads=0)  # The user has started a pool of another size; take that.
                highs.run()
            return _CLAIMS.get(highs.getModelStatus(), Claim.FAILED)
        except Exception:  # Whatever it raises means "nothing is known".
            return Claim.FAILED
        finally:
            _end_pool()

    def solution(self) -> tuple[Floats, Floats]:
        """The point, and the rows' duals: above zero for a lower side, below for an upper one."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    def ray(self) -> Floats | None:
        """Duals that are meant to show that no point exists."""
        _, found, ray = self._highs.getDualRay()
        _end_pool()
        return np.asarray(ray) if found else None

    def mip_report(self) -> MipReport:
        info = self._highs.getInfo()
        has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return MipReport(has_point, info.mip_dual_bound, info.mip_node_count)


def _end_pool() -> None:
    """While its pool of threads lasts, HiGHS refuses any solve that asks for another size."""
    highspy.Highs.resetGlobalScheduler(True)
