"""The primal subproblems: each period by itself, with the design held.

The design may be infeasible, so a period may break its rows by an amount u, at a penalty.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.outer.form import Form
from gpdesign.solvers.conic import SECOND_ORDER, Cones, by_clarabel

# Clarabel is more exact on a square as a second-order cone than as a power cone.
_AS_SECOND_ORDER = np.array([[1.0, 1, 0], [1, -1, 0], [0, 0, 2]])


class PeriodBlock:
    """A block of columns, with the rows and cones that hold any of them."""

    def __init__(self, form: Form, columns: Ints, rows: Ints, cones: Ints) -> None:
        self.columns, self._rows = columns, rows
        both = np.append(rows, rows[form.is_equality[rows]])
        signs = np.where(np.arange(len(both)) < len(rows), 1.0, -1.0)
        ends = np.concatenate([-form.box.lower[columns], form.box.upper[columns]])
        finite = np.flatnonzero(np.isfinite(ends))
        units = sp.csr_array(
            (
                np.where(finite < len(columns), -1.0, 1.0),
                np.tile(columns, 2)[finite],
                np.arange(len(finite) + 1),
            ),
            shape=(len(finite), len(form.cost)),
        )
        powers, places = form.cones.powers[cones], (3 * cones[:, None] + np.arange(3)).ravel()
        turns = np.where((powers == SECOND_ORDER)[:, None, None], _AS_SECOND_ORDER, np.eye(3))
        turn = sp.bsr_array(
            (turns, np.arange(len(cones)), np.arange(len(cones) + 1)), (len(places),) * 2
        )
        blank = sp.csr_array((1, len(form.cost)))
        parts = [
            blank,
            form.matrix[both] * signs[:, None],
            units,
            -(turn @ form.cones.matrix[places]),
        ]
        self._whole = sp.vstack(parts, format="csr")
        self._limits = np.concatenate(
            [[0], signs * form.limits[both], ends[finite], turn @ form.cones.offsets[places]]
        )
        relief = -(np.arange(len(self._limits)) <= len(both)).astype(float)
        matrix = sp.csc_array(sp.hstack([self._whole[:, columns], relief[:, None]]))
        self._cones = Cones(matrix, 0, 1 + len(both) + len(finite), powers)

    def solve(self, held: Floats, cost: Floats, multipliers: Floats, seconds: float) -> Floats:
        """The block's values, given the design in `held`, which is 0 elsewhere."""
        own = cost[self.columns]
        # The penalty is exact once it is above the multipliers, which the master estimates.
        penalty = 10 * (np.abs(multipliers[self._rows]).sum() + np.abs(own).sum()) or 1.0
        cost, limits = np.append(own / penalty, 1), self._limits - self._whole @ held
        return by_clarabel(self._cones, cost, limits, seconds, tolerance=1e-10)[0][:-1]


def periods_of(form: Form) -> Iterator[PeriodBlock]:
    """The blocks that only the design columns join."""
    free = np.setdiff1d(np.arange(len(form.cost)), form.design)
    by_cone = sp.kron(sp.eye_array(len(form.cones)), np.ones((1, 3))) @ abs(form.cones.matrix)
    height = len(form.limits) - (form.mean is not None)  # The mean would join them all.
    holds = sp.vstack([form.matrix[:height], by_cone], format="csr")[:, free].tocoo()
    size = len(free) + holds.shape[0]
    graph = sp.coo_array((np.ones(holds.nnz), (holds.col, len(free) + holds.row)), (size, size))
    _, labels = connected_components(graph, directed=False)
    order = np.argsort(labels, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if members[0] < len(free):
            others = members[members >= len(free)] - len(free)
            rows, cones = others[others < height], others[others >= height] - height
            yield PeriodBlock(form, free[members[members < len(free)]], rows, cones)


class Primal:
    def __init__(self, form: Form, monitor: Monitor) -> None:
        self._form, self._monitor = form, monitor
        self.periods: list[PeriodBlock] = []
        for period in periods_of(form):
            if monitor.stopped():
                break
            self.periods.append(period)

    def solve(self, x: Floats, cost: Floats, multipliers: Floats) -> Floats:
        """The point with x's design. A period that its solver fails on stays as it is."""
        form, held, point = self._form, np.zeros(len(x)), x.copy()
        held[form.design] = x[form.design]
        for period in self.periods:
            if self._monitor.stopped():
                break
            try:
                values = period.solve(held, cost, multipliers, self._monitor.remaining)
            except Exception:  # Solvers raise what they like; the master goes on without it.
                continue
            if np.abs(values).max() < 1e15:
                point[period.columns] = values
        return np.asarray(np.clip(point, *form.box))
