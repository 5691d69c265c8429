"""A vertex near the root's optimum.

From a corner of the box, the simplex method wanders for hundreds of steps. Inside a fence round a
guess, which follows the point and widens, it needs a third as many. The fence proves nothing: the
vertex that comes back has only the model's own rows.
"""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose.waves.rows import Rows
from gpdesign.solvers.vertices import Vertices, climb

_FIRST_REACH, _WIDENING, _MOST_FENCES = 0.2, 1.5, 12
_TOLERANCE = 0.02
_NEGLIGIBLE = 1e-6


def first_vertex(rows: Rows, monitor: Monitor) -> Vertices:
    columns, (lower, upper) = rows.columns, rows.columns.box
    forms = (
        columns.units,
        columns.volume,
        columns.in_phase,
        (2 + 4 * bool(columns.tanks)) * columns.shares,
    )
    reach = _FIRST_REACH * np.vstack(forms).sum(axis=0)
    reach[reach == 0] = math.inf
    size, centre = len(lower) - 1, np.clip(_guess(rows), lower, upper)
    vertex = Vertices.where(np.eye(size + 1)[:-1], np.zeros(size, np.intp))
    for _ in range(_MOST_FENCES):
        fence = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
        oracle = rows.oracle(rows.choices.fenced(*fence)[None])
        stack = Vertices.stacked([_moved(vertex, *fence)])
        for _ in range(size):
            bounds, is_solved, is_stuck = climb(
                stack, oracle, columns.box, np.array([_TOLERANCE]), math.inf
            )
            if is_solved or is_stuck or bounds == math.inf or monitor.stopped():
                break
        vertex = stack.one(0)
        rows.fits_horizon(vertex.points, _TOLERANCE)
        places, held = _bound_rows(vertex)
        is_inside = np.minimum(vertex.points - lower, upper - vertex.points)[held] > _NEGLIGIBLE
        presses = (is_inside & (vertex.multipliers[places] > _NEGLIGIBLE)).any()
        if monitor.stopped() or not (presses or bounds == math.inf):
            break
        centre, reach = np.clip(vertex.points, lower, upper), reach * _WIDENING
    return _moved(vertex, lower, upper)


def _guess(rows: Rows) -> Floats:
    """Middling unit counts, and vessels that just meet the horizon with them."""
    columns, arrays = rows.columns, rows.columns.arrays
    units, room = np.sqrt(arrays.min_units * arrays.max_units), np.ones(len(arrays.stages))
    largest = arrays.max_volume * arrays.max_in_phase

    def shares() -> Floats:
        return np.asarray(
            (columns.work / units).max(axis=1) * (arrays.size_factors / room).max(axis=1)
        )

    for _ in range(2):
        room = np.maximum(room * (rows.horizon_rows @ shares()).max(), arrays.min_volume)
        units = np.minimum(units * max((room / largest).max(), 1), arrays.max_units)
    in_phase = np.clip(room / arrays.max_volume, 1, arrays.max_in_phase)
    forms = np.vstack([columns.units, columns.volume, columns.in_phase, columns.shares])
    return np.asarray(
        columns.one + np.log(np.r_[units, room / in_phase, in_phase, shares()]) @ forms
    )


def _bound_rows(vertex: Vertices) -> tuple[Ints, Ints]:
    """The rows that bound one column each, and those columns."""
    is_used = vertex.rows[:, :-1] != 0
    places = np.flatnonzero((is_used.sum(axis=1) == 1) & (vertex.labels == 0))
    return places, is_used[places].argmax(axis=1)


def _moved(vertex: Vertices, lower: Floats, upper: Floats) -> Vertices:
    """With those rows at these bounds. The edges, and so the multipliers, stay as they are."""
    places, held = _bound_rows(vertex)
    rows, slopes = vertex.rows.copy(), vertex.rows[places, held]
    rows[places, -1] = -slopes * np.where(slopes > 0, lower[held], upper[held])
    points = np.append(-rows[:, -1] @ vertex.edges[:, :-1], 1)
    return vertex._replace(rows=rows, points=points)
