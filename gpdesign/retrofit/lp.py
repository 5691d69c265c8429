"""A small linear program, built row by row, with a bound that holds whatever the solver did."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus

from gpdesign.core.arrays import Floats, totals
from gpdesign.engine.highs import run


class Answer(NamedTuple):
    """No point has a value above `bound`; `x` is the solver's best."""

    bound: float
    x: Floats | None = None


class LinearProgram:
    """Maximises over columns with finite bounds, subject to rows `coefficients @ x <= limit`."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._gains: list[float] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._limits: list[float] = []

    def column(self, lower: float, upper: float, gain: float = 0.0) -> int:
        self.lower.append(min(lower, upper))
        self.upper.append(upper)
        self._gains.append(gain)
        return len(self._gains) - 1

    def row(self, columns: Sequence[int], coefficients: Sequence[float], limit: float) -> None:
        self._columns += columns
        self._coefficients += coefficients
        self._starts.append(len(self._columns))
        self._limits.append(limit)

    def solve(self, highs: Any, seconds: float) -> Answer:
        """On `highs`, whose model is replaced. A failure gives an infinite bound."""
        lower, upper = np.array(self.lower), np.array(self.upper)
        starts, columns = np.array(self._starts), np.array(self._columns)
        rows = np.repeat(np.arange(len(self._limits)), np.diff(starts))
        # Columns, rows and the objective are scaled to 1, so the user's units do not matter.
        units = np.where(upper > 0, upper, 1.0)
        entries = np.array(self._coefficients) * units[columns]
        sizes = np.maximum.reduceat(np.abs(entries), starts[:-1]) + 1e-300
        entries /= sizes[rows]
        limits, gains = np.array(self._limits) / sizes, np.array(self._gains) * units
        money = float(np.abs(gains).max()) or 1.0
        gains, low, high = gains / money, lower / units, upper / units

        def bound(objective: Floats, duals: Any) -> float:
            prices = np.maximum(-np.asarray(duals, dtype=float), 0)
            reduced = np.subtract(objective, totals(columns, entries * prices[rows], len(gains)))
            return float(prices @ limits + reduced @ np.where(reduced > 0, high, low))

        try:
            highs.clearModel()
            highs.addVars(len(gains), low, high)
            highs.changeColsCost(len(gains), np.arange(len(gains)), -gains)
            free = np.full(len(limits), -np.inf)
            highs.addRows(len(limits), free, limits, len(entries), starts[:-1], columns, entries)
            status = run(highs, seconds)
            if status == HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                value = bound(gains, solution.row_dual)
                x = np.clip(np.array(solution.col_value) * units, lower, upper)
                if math.isfinite(value + x.sum()):
                    return Answer(value * money, x)
            elif status == HighsModelStatus.kInfeasible:
                ray = highs.getDualRay()[2]
                if bound(0 * gains, ray) < -1e-12 * np.abs(ray).sum():
                    return Answer(-math.inf)
        except Exception:  # Solvers raise what they like; all of it means "nothing is known".
            pass
        return Answer(math.inf)
