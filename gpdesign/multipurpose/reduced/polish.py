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
    is_free = np.append(~np.isin(np.arange(len(point) - 1), rows.choices.columns), False)
    is_straight = (vertex.labels == 0) & vertex.rows[:, is_free].any(axis=1)
    straight, curved = -vertex.rows[is_straight], [rows.terms(k, limits) for k in labels.tolist()]
    multipliers = np.append(
        (vertex.labels == labels[:, None]) @ vertex.multipliers, vertex.multipliers[is_straight]
    )
    size = np.count_nonzero(is_free)
    for _ in range(_STEPS):
        curvature, slopes, excess = np.zeros((size, size)), [], []
        for terms, multiplier in zip(curved, multipliers, strict=False):
            parts, forms = np.exp(terms @ point), terms[:, is_free]
            excess.append(np.log(parts.sum()))
            parts /= parts.sum()
            slopes.append(slope := parts @ forms)
            curvature += multiplier * ((forms.T * parts) @ forms - np.outer(slope, slope))
        jacobian = np.vstack([*slopes, straight[:, is_free]])
        system = np.block([[curvature, jacobian.T], [jacobian, np.zeros((len(jacobian),) * 2)]])
        system += _DAMPING * np.diag(np.append(np.ones(size), -np.ones(len(jacobian))))
        gradient = rows.columns.cost[is_free] + multipliers @ jacobian
        residuals = np.concatenate([gradient, excess, straight @ point])
        if np.abs(residuals).max() < _SETTLED * (1 + np.abs(point).max()):
            return point if multipliers.min(initial=0) > _WRONG_SIGN else None
        try:
            step = np.linalg.solve(system, -residuals)
        except np.linalg.LinAlgError:
            break
        point[is_free] += step[:size]
        multipliers += step[size:]
    return None
