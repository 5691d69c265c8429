"""Small linear programs by the thousand, for which building a PuLP problem would be the cost."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.engine.highs import run
from scheduling.watch import run_watched

_WATCHED_ROWS = 3_000
"""A program with so many rows takes long enough that Ctrl-C must be able to stop it."""


class Vertex(NamedTuple):
    cost: float
    values: list[float]
    duals: list[float]


class LinearProgram:
    """A minimisation, built column by column and row by row."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._entries: list[float] = []

    def column(self, lower: float, upper: float, cost: float = 0.0) -> int:
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.costs) - 1

    def row(self, terms: dict[int, float], lower: float, upper: float = math.inf) -> int:
        self._columns += terms
        self._entries += terms.values()
        self._starts.append(len(self._columns))
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return len(self._row_lower) - 1

    def arrays(self) -> Sequence[Any]:
        """The arguments of HiGHS's `passModel`."""
        reals = (self.costs, self.lower, self.upper, self._row_lower, self._row_upper)
        return (
            *(len(self.costs), len(self._row_lower), len(self._entries)),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0),
            *(np.array(values, float) for values in reals),
            np.array(self._starts, np.int32),
            np.array(self._columns, np.int32),
            np.array(self._entries, float),
            np.zeros(len(self.costs), np.int32),
        )


class Simplex:
    """One HiGHS instance for one thread. No answer means no more than that: it is no proof."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.work = 0.0
        """Effort so far, in small programs, as estimated from their sizes and not the clock."""
        self._highs = _quiet_highs()

    def solve(self, program: LinearProgram, seconds: float, cutoff: float) -> Vertex | None:
        """The optimum, unless it is no better than `cutoff`."""
        arrays = program.arrays()
        highs = self._highs if arrays[1] < _WATCHED_ROWS else _quiet_highs()
        highs.passModel(*arrays)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("objective_bound", cutoff)
        if arrays[1] < _WATCHED_ROWS:
            run(highs)
        elif not run_watched(highs, self._monitor, None)[0]:
            return None
        self.work += 0.3 + arrays[1] / 100 + (arrays[1] / 200) ** 2
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        if (cost := highs.getObjectiveValue()) >= cutoff:
            return None
        solution = highs.getSolution()
        return Vertex(cost, solution.col_value, solution.row_dual)


def _quiet_highs() -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("simplex_scale_strategy", 0)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    return highs
