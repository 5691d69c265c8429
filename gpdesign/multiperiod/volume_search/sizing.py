"""The best volumes for given unit counts, for many small convex programs side by side.

In v = 1 / volume and the lines' slownesses u, every row is linear:

    minimise    sizes @ v^-beta + penalties @ max(0, soft rows @ u - their limits)
    subject to  S_ij v_j <= u_i,  1 / max_batch <= u,  hard rows @ u <= their limits,  v in a box.

The method is Mehrotra's (1992) predictor and corrector. The bound holds however poorly it
converges: for multipliers m >= 0, each at most its row's penalty, the objective is at least
sizes @ v^-beta + m @ (rows @ u - limits), and `duals` bounds that.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.volume_search.duals import ROUNDING_IN_SUMS, separated
from gpdesign.multiperiod.volume_search.space import TINY, Space, VolumeBoxes

_MOST_STEPS = 50
_TO_THE_EDGE = 0.995
_FIRST_SLACK = 0.1
_LEAST_PENALTY = 1e-12
_WORTH_DROPPING = 8
_LONGEST_MOVE = 0.7
"""Of v: beyond it, Newton's model of the price is poor."""


class Programs(NamedTuple):
    """Each table has a row for each program."""

    boxes: VolumeBoxes
    """Their ranges of load only guide the start."""
    sizes: Floats
    rows: Floats
    """The soft ones come first. Each is scaled so that its limit is about 1."""
    limits: Floats
    penalties: Floats


class Sized(NamedTuple):
    """Nothing is claimed for the logarithms of the volumes."""

    logs: Floats
    shares: Floats
    multipliers: Floats
    bounds: Floats


def best_volumes(
    space: Space, programs: Programs, monitor: Monitor, gap: float, enough: Floats | None = None
) -> Sized:
    """Each goes on until its gap, beside its cost, is closed, or its bound is `enough`."""
    count, stages = programs.sizes.shape
    shares, left = np.zeros((count, len(space.mix), stages)), np.arange(count)
    logs = programs.boxes.upper[:, :-1].copy()
    best = Sized(logs, shares, 0 * programs.limits, np.full(count, -np.inf))
    with np.errstate(all="ignore"):
        path = _Path(space, programs)
        for _ in range(_MOST_STEPS):
            if monitor.stopped() or not path.step():
                break
            is_open = path.error() > gap
            is_due = ~is_open if enough is None else ~is_open | (path.lagrangian() >= enough[left])
            # Taking stock costs about half a step, so it waits until several may be done.
            if is_due.sum() < min(max(len(left) // 4, _WORTH_DROPPING), len(left)):
                continue
            _keep_better(best, left, path.sized())
            if enough is not None:
                is_open &= best.bounds[left] < enough[left]
            if not is_open.any():
                return best
            path.keep(is_open)
            left = left[is_open]
        _keep_better(best, left, path.sized())
    return best


def _keep_better(best: Sized, places: Ints, found: Sized) -> None:
    is_better = found.bounds >= best.bounds[places]
    for old, new in zip(best, found, strict=True):
        old[places[is_better]] = new[is_better]


def _start(space: Space, programs: Programs) -> Floats:
    """Volumes that just meet the hard rows, if their box allows it."""
    boxes, hard = programs.boxes, slice(programs.penalties.shape[1], None)
    logs = space.middle(boxes)
    loads = np.vecdot(programs.rows[:, hard], space.slowness(logs)[:, None])
    logs += np.log((loads / programs.limits[:, hard]).max(axis=1, keepdims=True))
    return logs.clip(boxes.lower[:, :-1], boxes.upper[:, :-1])


class _Path:
    """The rows are in the order of `newton`. Money is in units of the first point's cost.

    After the rows' slacks come the soft rows' excesses, whose multipliers are what is left of
    the penalties.
    """

    def __init__(self, space: Space, programs: Programs) -> None:
        boxes, sizes, self._own, limits, self._penalties = programs
        self._space, self._boxes, self._powers = space, boxes, space.arrays.exponents
        self._stages, self._soft = sizes.shape[1], self._penalties.shape[1]
        logs = _start(space, programs)
        v, u = np.exp(-logs), space.slowness(logs)
        self._point = np.hstack([v, u])
        self._money = np.vecdot(sizes, v**-self._powers)[:, None]
        self._sizes = sizes / self._money
        by_kink = u.repeat(self._stages, axis=1)
        box = -np.exp(-boxes.upper[:, :-1]), np.exp(-boxes.lower[:, :-1])
        self._limits = np.hstack([limits, 0 * by_kink, 0 * u - space.least_slowness, *box])
        self._count = count = self._limits.shape[1]
        scales = np.hstack([np.ones_like(limits), by_kink, u, v, v])
        slacks = np.maximum(-self._excess(), _FIRST_SLACK * scales)
        duals, soft = 1 / (count * slacks), slice(self._soft)
        duals[:, soft] = (self._penalties / self._money + _LEAST_PENALTY) / 2
        slacks[:, soft] = np.maximum(slacks[:, soft], 1 / (count * duals[:, soft]))
        self._slacks, self._duals = (np.hstack([each, each[:, soft]]) for each in (slacks, duals))
        self._unmet = np.ones(len(v))
        """The part of the first point's infeasibility that is left."""
        self._missed = np.zeros(len(v))
        """What the last step's straight line missed of the prices' curves."""

    def keep(self, kept: Bools) -> None:
        self._boxes = self._boxes.take(kept)
        for key, table in vars(self).items():
            if isinstance(table, np.ndarray) and table is not self._powers:
                setattr(self, key, table[kept])

    def _excess(self) -> Floats:
        return np.asarray(self._space.rows.times(self._own, self._point) - self._limits)

    def error(self) -> Floats:
        return np.asarray(np.vecdot(self._slacks, self._duals) + self._unmet + self._missed)

    def lagrangian(self) -> Floats:
        """At the point. No bound from these multipliers is above it."""
        cost = np.vecdot(self._sizes, self._point[:, : self._stages] ** -self._powers)
        cost += np.vecdot(self._excess(), self._duals[:, : self._count])
        return np.asarray(cost * self._money[:, 0])

    def sized(self) -> Sized:
        (count, own, lines), money = self._own.shape, self._money
        last = own + lines * self._stages
        flows = self._duals[:, own:last].reshape(count, lines, self._stages)
        capped = self._duals[:, last : last + lines, None]
        shares = flows / (flows.sum(axis=2, keepdims=True) + capped + TINY)
        multipliers = self._duals[:, :own] * money
        multipliers[:, : self._soft] = np.minimum(multipliers[:, : self._soft], self._penalties)
        weights = (multipliers[:, None] @ self._own).swapaxes(1, 2)
        sizes = (self._sizes * money)[:, :, None]
        least = separated(self._space, self._boxes, shares).least(sizes, weights)[:, 0]
        bounds = least - np.vecdot(multipliers, self._limits[:, :own])
        bounds -= ROUNDING_IN_SUMS * (np.abs(least) + multipliers.sum(axis=1))
        logs = -np.log(self._point[:, : self._stages])
        logs = logs.clip(self._boxes.lower[:, :-1], self._boxes.upper[:, :-1])
        return Sized(logs, shares, multipliers, bounds)

    def step(self) -> bool:
        """False if there is none to take."""
        slacks, duals, count, soft = self._slacks, self._duals, self._count, self._soft
        rows, stages, v = self._space.rows, self._stages, self._point[:, : self._stages]
        slopes = self._sizes * self._powers * v ** (-1 - self._powers)
        ratios, excess = slacks / duals, self._excess()
        softness = ratios[:, :count].copy()
        softness[:, :soft] += ratios[:, count:]
        bends = slopes * (1 + self._powers) / v
        newton = rows.newton(self._own, duals[:, :count], 1 / softness, slopes, bends)

        def towards(aims: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            """Newton's move to products of `aims` times the multipliers, and how far it may go."""
            shifted = excess + aims[:, :count]
            shifted[:, :soft] -= aims[:, count:]
            move, of_duals = newton(shifted)
            of_duals = np.concatenate([of_duals, -of_duals[:, :soft]], axis=1)
            of_slacks = aims - slacks - ratios * of_duals
            falls = np.minimum(of_slacks / slacks, of_duals / duals).min(axis=1) / -_TO_THE_EDGE
            far = np.abs(move[:, :stages] / v).max(axis=1) / _LONGEST_MOVE
            return move, of_slacks, of_duals, 1 / np.maximum(np.maximum(falls, far), 1)[:, None]

        try:
            _, of_slacks, of_duals, length = towards(np.zeros(slacks.shape))
            now = np.vecdot(slacks, duals)
            ahead = np.vecdot(slacks + length * of_slacks, duals + length * of_duals)
            centre = np.maximum(now * np.minimum(ahead / now, 1) ** 3, self._missed)
            products = centre[:, None] / slacks.shape[1] - length * of_slacks * of_duals
            move, of_slacks, of_duals, length = towards(products / duals)
        except np.linalg.LinAlgError:
            return False
        self._missed = np.vecdot(slopes * v, (length * move[:, :stages] / v) ** 4)
        self._unmet *= 1 - length[:, 0]
        self._point += length * move
        slacks += length * of_slacks
        duals += length * of_duals
        return True
