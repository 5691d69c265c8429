"""Solves a linear program of which few rows bind, by loading only those that get broken.

Leaving rows out can only lower the optimum, and a column that is held at zero adds nothing. So a
bound that is proved for the part holds for the whole.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Basis, Claim, Highs
from gpdesign.solvers.lp import LinearProgram
from gpdesign.solvers.simplex import Proved, Simplex
from gpdesign.solvers.watch import run_watched

_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], object)
_BASIC = int(highspy.HighsBasisStatus.kBasic)
_MANY_ROWS = 600
"""A program with fewer is loaded whole."""
_PATIENCE = 3
"""A row is dropped once it has been slack at the end of so many solves."""
_PROBE_ROUNDS = 1
_BROKEN = 2e-9

Codes = NDArray[np.int8]


class Start(NamedTuple):
    """Where a solve ended, by the columns and rows of the whole program."""

    columns: Codes
    rows: Codes
    slack_for: Codes


class LazySimplex:
    """Like `Simplex`, and its answers go by the columns and rows of the whole program."""

    def __init__(self, monitor: Monitor, **options: Any) -> None:
        self.solves = 0
        self._monitor, self._simplex = monitor, Simplex(monitor, **options)

    def solve(
        self, lp: LinearProgram, start: Start | None = None, cutoff: float = math.inf
    ) -> Proved:
        """A program whose rows begin like those of `start`. It may stop at a bound of `cutoff`."""
        self._whole, self.solves = lp, self.solves + 1
        self._slack_for = np.zeros(len(lp.row_lower), np.int8)
        is_used = (lp.lower != 0) | (lp.upper != 0)
        self._columns, self._place = (
            np.flatnonzero(is_used),
            np.where(is_used, is_used.cumsum() - 1, -1),
        )
        is_live = totals(lp.rows, abs(lp.entries) * is_used[lp.columns], len(lp.row_lower)) > 0
        if ((lp.row_lower > 0) | (lp.row_upper < 0))[~is_live].any():
            return Proved(math.inf)
        self._rows = np.flatnonzero(is_live)
        if len(self._rows) > _MANY_ROWS and (start := start or self._by_interior_point()):
            self._slack_for[: len(start.rows)] = start.slack_for
            self._rows = np.flatnonzero(is_live & (self._slack_for < _PATIENCE))
        answer = self._simplex.solve(self._part(), start and self._basis(start))
        return self._completed(answer, cutoff, len(lp.row_lower))

    def probe(self, column: int, low: float, high: float, cutoff: float) -> Proved:
        """The last program with other bounds on one column. Its point may break a few rows."""
        self.solves += 1
        lp = self._whole
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[column], upper[column] = low, high
        answer = self._simplex.with_bounds(lower[self._columns], upper[self._columns])
        return self._completed(answer, cutoff, _PROBE_ROUNDS)

    def duals(self) -> Floats:
        """Those of the last answer, which must have had a point."""
        duals = np.zeros(len(self._slack_for))
        duals[self._rows] = self._simplex.duals
        return duals

    def start(self) -> Start:
        """For the next program."""
        return self._start_at(self._simplex.basis(), 1)

    def _start_at(self, basis: Basis, waited: int) -> Start:
        columns = np.zeros(len(self._whole.cost), np.int8)
        rows = np.full_like(self._slack_for, _BASIC)
        columns[self._columns] = list(map(int, basis.statuses.col_status))
        rows[self._rows] = list(map(int, basis.statuses.row_status))
        is_slack = (rows == _BASIC) & (self._whole.row_lower < self._whole.row_upper)
        slack_for = np.where(is_slack, np.minimum(self._slack_for + waited, _PATIENCE), 0)
        return Start(columns, rows, slack_for.astype(np.int8))

    def _by_interior_point(self) -> Start | None:
        """With no basis to start from, this is many times quicker. Only its basis is used."""
        if self._monitor.stopped():
            return None
        highs = Highs(solver="ipm")
        highs.load(self._part())
        claim, _ = run_watched(highs, self._monitor, self._monitor.remaining)
        return self._start_at(highs.basis(), _PATIENCE) if claim is Claim.OPTIMAL else None

    def _completed(self, answer: Proved, cutoff: float, rounds: int) -> Proved:
        """Add the rows that the answer breaks and solve again, until it breaks none."""
        for _ in range(rounds):
            if answer.point is None or answer.bound >= cutoff:
                break
            if not len(broken := self._broken(answer.point)):
                break
            self._rows = np.concatenate([self._rows, broken])
            self._slack_for[broken] = 0
            bound, answer = answer.bound, self._simplex.with_rows(self._part())
            if answer.point is None:
                return Proved(max(bound, answer.bound))
        if answer.point is None or answer.reduced_cost is None:
            return answer
        return Proved(answer.bound, self._spread(answer.point), self._spread(answer.reduced_cost))

    def _broken(self, point: Floats) -> Ints:
        lp = self._whole
        total = totals(lp.rows, lp.entries * self._spread(point)[lp.columns], len(lp.row_lower))
        is_broken = np.maximum(lp.row_lower - total, total - lp.row_upper) > _BROKEN
        is_broken[self._rows] = False
        return np.flatnonzero(is_broken)

    def _part(self) -> LinearProgram:
        lp, rows, columns = self._whole, self._rows, self._columns
        counts = np.diff(lp.starts)[rows]
        starts = np.concatenate([[0], np.cumsum(counts)])
        entries = np.arange(starts[-1]) + np.repeat(lp.starts[rows] - starts[:-1], counts)
        places = self._place[lp.columns[entries]]
        kept = np.flatnonzero(places >= 0)
        return replace(
            lp,
            cost=lp.cost[columns],
            lower=lp.lower[columns],
            upper=lp.upper[columns],
            row_lower=lp.row_lower[rows],
            row_upper=lp.row_upper[rows],
            starts=np.searchsorted(kept, starts),
            columns=places[kept],
            entries=lp.entries[entries[kept]],
        )

    def _basis(self, start: Start) -> Basis:
        """HiGHS mends it if the columns that have gone leave it short."""
        rows = np.full_like(self._slack_for, _BASIC)
        rows[: len(start.rows)] = start.rows
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[start.columns[self._columns]].tolist()
        basis.row_status = _STATUSES[rows[self._rows]].tolist()
        return Basis(len(self._rows), basis)

    def _spread(self, values: Floats) -> Floats:
        whole = np.zeros(len(self._whole.cost))
        whole[self._columns] = values
        return whole
