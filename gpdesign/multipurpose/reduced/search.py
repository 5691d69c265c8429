"""The search in waves on the reduced model: where it starts, and how it settles a design."""

import math

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.search.waves.fence import first_vertex
from gpdesign.engine.search.waves.search import Node, WaveSearch
from gpdesign.multipurpose.reduced.polish import polished
from gpdesign.multipurpose.reduced.rows import Rows
from gpdesign.solvers.incumbent import Incumbent
from gpdesign.solvers.measure import Measure
from gpdesign.solvers.vertices import OBJECTIVE

_REACH = 0.15  # Of the first fence round the guess.
_FINER, _FINEST = 0.1, 1e-11


class PlantSearch(WaveSearch):
    def __init__(self, rows: Rows, monitor: Monitor) -> None:
        columns, self._rows = rows.columns, rows
        # A share moves with both a count and a volume, and a free tank is nearly always used.
        fenced = columns.units, columns.volume, columns.in_phase, 2 * columns.shares
        reach = np.vstack([*fenced, columns.switch / 20]).sum(axis=0)
        root = first_vertex(rows, _guess(rows), np.where(reach, _REACH * reach, math.inf), monitor)
        super().__init__(rows, root, Incumbent(Measure(logarithmic=True), monitor))

    def _settle(self, node: Node, levels: Floats, tolerance: float) -> None:
        """Look for the solution, and go on to a finer tolerance."""
        rows, start = self._rows, self._rows.choices.placed(node.vertex.points, levels)
        point = rows.solution(polished(rows, node.vertex, node.limits, start), node.limits)
        point = rows.solution(start, node.limits) if point is None else point
        if not rows.has_every_row(*((start, tolerance) if point is None else (point, 0))):
            self._resume(node, tolerance)
            return
        if point is not None:
            self.incumbent.take(point, float(point[OBJECTIVE]))
        if tolerance <= _FINEST or (node.is_trial and point is not None):
            self._close(node)
        else:
            self._resume(node, max(tolerance * _FINER, _FINEST))


def _guess(rows: Rows) -> Floats:
    """Every tank, middling unit counts, and vessels that just meet the horizon with them."""
    columns, arrays = rows.columns, rows.columns.arrays
    units, room = np.sqrt(arrays.min_units * arrays.max_units), np.ones(len(arrays.stages))
    largest = arrays.max_volume * arrays.max_in_phase

    def shares() -> Floats:
        times, sizes = columns.work / units, arrays.size_factors / room
        if columns.tanks:
            return np.asarray((times * sizes).max(axis=1))
        return np.asarray(times.max(axis=1) * sizes.max(axis=1))

    for _ in range(2):
        room = np.maximum(room * (rows.horizon_rows @ shares()).max(), arrays.min_volume)
        units = np.minimum(units * max((room / largest).max(), 1), arrays.max_units)
    in_phase = np.clip(room / arrays.max_volume, 1, arrays.max_in_phase)
    forms = np.vstack([columns.units, columns.volume, columns.in_phase, columns.shares])
    logs = np.log(np.r_[units, room / in_phase, in_phase, shares()])
    return np.asarray(logs @ forms + np.maximum(columns.one, columns.switch.any(axis=0)))
