"""Solves the small linear programs that time a plan."""

from typing import NamedTuple

from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Claim, Highs
from gpdesign.solvers.lp import LPBuilder
from gpdesign.solvers.watch import run_watched

_WATCHED_ROWS = 3_000
"""A program with so many rows takes long enough that Ctrl-C must be able to stop it."""
_OPTIONS = {"presolve": "off", "simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-9}


class Vertex(NamedTuple):
    cost: float
    values: list[float]
    duals: list[float]


class TimingSolver:
    """One HiGHS instance for one thread. No answer means no more than that: it is no proof."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._highs = monitor, Highs(**_OPTIONS)

    def solve(self, program: LPBuilder, seconds: float, cutoff: float) -> Vertex | None:
        """The optimum, unless it is no better than `cutoff`."""
        lp = program.program()
        rows = len(lp.row_lower)
        highs = self._highs if rows < _WATCHED_ROWS else Highs(**_OPTIONS)
        highs.load(lp)
        highs.set(objective_bound=cutoff)
        claim = (
            highs.run(seconds)
            if rows < _WATCHED_ROWS
            else run_watched(highs, self._monitor, seconds)[0]
        )
        if claim is not Claim.OPTIMAL:
            return None
        point, duals = highs.solution()
        cost = float(lp.cost @ point)
        return Vertex(cost, point.tolist(), duals.tolist()) if cost < cutoff else None
