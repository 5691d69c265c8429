"""A vertex near the root's optimum.

From a corner of the box, the simplex method wanders for hundreds of steps. Inside a fence round a
guess, which follows the point and widens, it needs a third as many. The fence proves nothing: the
vertex that comes back has only the model's own rows.
"""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.search.waves.model import WaveModel
from gpdesign.solvers.vertices import Vertices, climb

_WIDENING, _MOST_FENCES = 1.5, 12
_TOLERANCE = 0.02
_NEGLIGIBLE = 1e-6


def first_vertex(model: WaveModel, centre: Floats, reach: Floats, monitor: Monitor) -> Vertices:
    """The first fence is `reach` from the guess, which is its `centre`."""
    (lower, upper), size = model.box, len(centre) - 1
    vertex = Vertices.where(np.eye(size + 1)[:-1], np.zeros(size, np.intp))
    for _ in range(_MOST_FENCES):
        centre = np.clip(centre, lower, upper)
        fence = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
        oracle = model.oracle(model.choices.fenced(*fence)[None])
        stack, tolerances = Vertices.stacked([_moved(vertex, *fence)]), np.array([_TOLERANCE])
        for _ in range(size):
            bounds, is_solved, is_stuck = climb(stack, oracle, model.box, tolerances, math.inf)
            if is_solved or is_stuck or bounds == math.inf or monitor.stopped():
                break
        vertex = stack.one(0)
        if is_solved:
            model.has_every_row(vertex.points, _TOLERANCE)
        places, held = _bound_rows(vertex)
        is_inside = np.minimum(vertex.points - lower, upper - vertex.points)[held] > _NEGLIGIBLE
        presses = (is_inside & (vertex.multipliers[places] > _NEGLIGIBLE)).any()
        if monitor.stopped() or not (presses or bounds == math.inf):
            break
        centre, reach = vertex.points, reach * _WIDENING
    return _moved(vertex, lower, upper)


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
