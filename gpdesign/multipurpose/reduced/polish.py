"""Newton's method on the rows that meet at a vertex, which tangents alone near only slowly."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multipurpose.reduced.rows import Rows
from gpdesign.solvers.vertices import Vertices

_STEPS = 8
_SETTLED = 1e-13
_DAMPING = 1e-13  # With the choices held, some rows say nothing more.
_WRONG_SIGN = -1e-7


@np.errstate(all="ignore")
def polished(rows: Rows, vertex: Vertices, limits: Floats, start: Floats) -> Floats | None:
    """The optimum on those rows, with the choices as in `start`. It may break other rows.

    None if the steps do not settle, or if some row holds the cost up from the wrong side.
    """
    labels, point = np.unique(vertex.labels[vertex.labels != 0]), start.copy()
    is_free = np.ones(len(point), bool)
    is_free[rows.choices.columns] = is_free[-1] = False
    is_straight = (vertex.labels == 0) & vertex.rows[:, is_free].any(axis=1)
    # A straight row is the logarithm of a sum of one term.
    curved = [rows.terms(label, limits) for label in labels.tolist()]
    terms = np.concatenate([*curved, -vertex.rows[is_straight]])
    sizes = [*map(len, curved), *[1] * np.count_nonzero(is_straight)]
    members, forms = np.eye(len(sizes)).repeat(sizes, axis=1), terms[:, is_free]
    of_curved = (vertex.labels == labels[:, None]) @ vertex.multipliers
    multipliers, size = np.append(of_curved, vertex.multipliers[is_straight]), forms.shape[1]
    damping = _DAMPING * np.diag(np.append(np.ones(size), -np.ones(len(sizes))))
    for _ in range(_STEPS):
        sums = members @ (parts := np.exp(terms @ point))
        weights = members * parts / sums[:, None]
        slopes = weights @ forms
        residuals = np.append(rows.columns.cost[is_free] + multipliers @ slopes, np.log(sums))
        if np.abs(residuals).max() < _SETTLED * (1 + np.abs(point).max()):
            return point if multipliers.min(initial=0) > _WRONG_SIGN else None
        system = damping.copy()
        curvature = (forms.T * (multipliers @ weights)) @ forms - (slopes.T * multipliers) @ slopes
        system[:size, :size] += curvature
        system[size:, :size], system[:size, size:] = slopes, slopes.T
        try:
            step = np.linalg.solve(system, -residuals)
        except np.linalg.LinAlgError:
            break
        point[is_free] += step[:size]
        multipliers += step[size:]
    return None
