"""Lagrangian bounds on a small geometric program in each of many boxes, without a solver.

Any shares of the lines and stages turn the logarithm of a load into a linear bound, by the
inequality of the means, and any multipliers then give a valid bound. A few cheap steps pick them.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multiperiod.cells.space import Cells, Space

_STEPS = 4
_SHARPNESS = 3.0
"""Over the box's width: how strongly the first step's shares favour the fullest stage."""
_SHARPENING = 2.3
_TINY = 1e-300


def least_cost(
    space: Space, cells: Cells, counts: Floats, mix: Floats, pulls: Floats | None = None
) -> Floats:
    """In each box, a bound on `counts @ prices + pulls @ log(slowness)`, if `mix @ slowness <= 1`.

    Each argument has a row for each cell.
    """
    arrays, low, high = space.arrays, cells.lower[:, :-1], cells.upper[:, :-1]
    powers, sizes = arrays.exponents, counts * space.coefficients(cells)
    sharpness = np.clip(_SHARPNESS / ((high - low).mean(axis=1, keepdims=True) + _TINY), 1, 1e5)
    pulls = np.zeros_like(mix) if pulls is None else pulls
    logs, rows, best = (low + high) / 2, np.arange(len(low)), np.full(len(low), -np.inf)
    for _ in range(_STEPS):
        slowness, shares, floors = _linear_slowness(space, logs, sharpness)
        load = (mix * slowness).sum(axis=1)
        parts = mix * slowness / load[:, None]
        slopes, pulled = (np.einsum("jnr,nr->nj", shares, each) for each in (parts, pulls))
        excess = np.log(load) + (parts * (floors - np.log(slowness))).sum(axis=1)

        # The row's best multiplier is near one at which some stage, or their sum, is stationary.
        unmet = sizes * powers * np.exp(powers * logs) - pulled
        tried = np.vstack([(unmet / (slopes + 1e-6)).T, unmet.sum(axis=1), np.zeros(len(low))])
        tried = np.maximum(tried, 0)
        forces = tried[:, :, None] * slopes + pulled
        wanted = np.log(forces / (sizes * powers) + _TINY) / powers
        points = np.minimum(np.maximum(wanted, low), high)
        values = (sizes * np.exp(powers * points) - forces * (points - logs)).sum(axis=2)
        values += tried * excess + (pulls * floors).sum(axis=1)
        chosen = values.argmax(axis=0)
        best = np.maximum(best, values[chosen, rows])

        step = np.clip(wanted[chosen, rows] - logs, -3, 3) * powers / (powers + sharpness)
        logs = np.minimum(np.maximum(logs + step, low), high)
        sharpness = sharpness * _SHARPENING
    return best


def _linear_slowness(space: Space, logs: Floats, sharpness: Floats) -> tuple[Floats, ...]:
    """The slowness at `logs`; and shares and floors that bound its logarithm anywhere else.

    log(slowness) >= floors - shares @ (v - logs). The shares go to the fullest stages.
    """
    needs, max_batch = space.needs(logs), space.arrays.max_batch
    slowness = np.maximum(needs.max(axis=0), 1 / max_batch)
    slack, spare = (
        np.log(needs / slowness + _TINY),
        -np.log(np.minimum(slowness * max_batch, 1e300)),
    )
    shares, capped = (np.exp(np.maximum(each * sharpness, -80)) for each in (slack, spare))
    total = shares.sum(axis=0) + capped
    floors = np.log(slowness) + ((shares * slack).sum(axis=0) + capped * spare) / total
    return slowness, shares / total, floors
