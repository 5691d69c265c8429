"""Lagrangian bounds on a small geometric program in each of many boxes, without a solver.

A load is a sum over lines of a maximum over stages, of terms w / V. For any shares s >= 0 that add
up to 1, the inequality of the means gives log(sum of t) >= sum of s * log(t / s), which is linear
in the logarithms of the volumes. For any multiplier m >= 0, cost >= cost + m * log(load) wherever
load <= 1, and the right side falls apart by stage, with its least in closed form. Newton steps on a
smoothed copy of the program pick good shares and multipliers, for all the boxes at once.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multiperiod.volume_search.space import Space, VolumeBoxes

_STEPS = 6
_SHARPNESS = 4.0
"""Over the box's width: how strongly the first step's shares favour the fullest stage."""
_SHARPENING = 1.6
_REACH = 3.0
"""Over the sharpness: how far Newton's step can be trusted."""
_TINY = 1e-300


def least_cost(
    space: Space, boxes: VolumeBoxes, counts: Floats, mixes: Floats, weights: Floats | None = None
) -> Floats:
    """In each box, a bound on `counts @ prices + weights @ log(loads[1:])`, if `loads[0] <= 1`.

    The loads are `mixes @ slowness`. Each argument has an entry for each box.
    """
    low, high, powers = boxes.lower[:, :-1], boxes.upper[:, :-1], space.arrays.exponents
    sizes, rows = counts * space.coefficients(boxes), np.arange(len(low))
    sharpness = np.clip(_SHARPNESS / ((high - low).max(axis=1, keepdims=True) + _TINY), 1, 1e5)
    weights = np.zeros((len(low), 0)) if weights is None else weights
    logs, best = (low + high) / 2, np.full(len(low), -np.inf)
    for step in range(_STEPS):
        slowness, shares, slack = _linear_slowness(space, logs, sharpness)
        loads = (mixes @ slowness[:, :, None])[:, :, 0]
        # The parts that each line has in the limited load, and in the weighted ones.
        parts = mixes[:, 0] * slowness / loads[:, :1]
        pulls = ((weights / loads[:, 1:])[:, None] @ mixes[:, 1:])[:, 0] * slowness
        slopes, pulled = ((shares @ each[:, :, None])[:, :, 0] for each in (parts, pulls))
        excess = np.log(loads[:, 0]) + (parts * slack).sum(axis=1)
        constant = (weights * np.log(loads[:, 1:])).sum(axis=1) + (pulls * slack).sum(axis=1)

        # The limit's best multiplier is near one at which some stage, or their sum, is stationary.
        marginal = sizes * powers * np.exp(powers * logs)
        unmet = marginal - pulled
        tried = np.vstack([(unmet / (slopes + 1e-6)).T, unmet.sum(axis=1), np.zeros(len(low))])
        tried = np.maximum(tried, 0)
        forces = tried[:, :, None] * slopes + pulled
        points = np.log(forces / (sizes * powers) + _TINY) / powers
        points = np.minimum(np.maximum(points, low), high)
        values = (sizes * np.exp(powers * points) - forces * (points - logs)).sum(axis=2)
        values += tried * excess + constant
        chosen = values.argmax(axis=0)
        best = np.fmax(best, values[chosen, rows])
        if step == _STEPS - 1:
            break

        force, flows = forces[chosen, rows], tried[chosen, rows, None] * parts + pulls
        is_held = np.where(force > marginal, logs >= high, logs <= low)
        curvature = -(sharpness - 1)[:, None] * (shares * flows[:, None]) @ shares.swapaxes(1, 2)
        own = (sharpness * force + powers * marginal) * (1 + 1e6 * is_held)
        np.einsum("njj->nj", curvature)[:] += own
        move = _newton_move(curvature, unmet, slopes, np.log(loads[:, 0]))
        move /= np.maximum(np.abs(move).max(axis=1, keepdims=True) * sharpness / _REACH, 1)
        logs, sharpness = np.minimum(np.maximum(logs + move, low), high), sharpness * _SHARPENING
    return best


def _newton_move(curvature: Floats, gradient: Floats, slopes: Floats, excess: Floats) -> Floats:
    """The step to the least of a quadratic, subject to `slopes @ step >= excess`."""
    free, pushed = np.linalg.solve(curvature, np.stack([-gradient, slopes], axis=2)).T
    lack = np.maximum(excess - (slopes * free.T).sum(axis=1), 0)
    return np.asarray((free + pushed * lack / ((slopes * pushed.T).sum(axis=1) + 1e-100)).T)


def _linear_slowness(space: Space, logs: Floats, sharpness: Floats) -> tuple[Floats, ...]:
    """The slowness at `logs`; and shares and slacks that bound it anywhere else.

    At v, its logarithm is higher by at least slack - (v - logs) @ shares, in which each line's
    shares go to its fullest stages.
    """
    needs, max_batch = space.needs(logs), space.arrays.max_batch
    slowness = np.maximum(needs.max(axis=0), 1 / max_batch)
    slack, spare = (
        np.log(needs / slowness + _TINY),
        -np.log(np.minimum(slowness * max_batch, 1e300)),
    )
    shares, capped = (np.exp(np.maximum(each * sharpness, -80)) for each in (slack, spare))
    total = shares.sum(axis=0) + capped
    slack = ((shares * slack).sum(axis=0) + capped * spare) / total
    return slowness, (shares / total).swapaxes(0, 1), slack
