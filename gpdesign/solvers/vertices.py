"""The dual simplex method on many small convex programs at once, each held as one vertex.

A program minimises its last column. Its rows are never listed: an oracle gives the one that a point
breaks most, or a tangent where that row is curved, and it replaces a row of the vertex. One NumPy
call serves every program, so a step costs each a few microseconds.

Points have a 1 at the end, and a row says `row @ point >= 0`. For any multipliers y >= 0, the
objective is at least itself less y times the rows, whose least value in the box is the bound. So
rounding error in the steps can weaken a bound, but never make it false.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.solvers.bound import ROUNDING

OBJECTIVE = -2
"""Its place in a point."""

_STEPS = 24
_SMALLEST_PIVOT = 1e-8
_TIED = 1e-10  # Among multipliers this near to zero, the largest pivot wins.
_DRIFT = 1e-7
_RAY_MARGIN = 1e-11


class Cuts(NamedTuple):
    """For each point, its most broken row, by how much it is broken, and the oracle's label."""

    rows: Floats
    excess: Floats
    labels: Ints


class Vertices(NamedTuple):
    """As many rows as there are columns, and the point where they meet. One, or a stack of them."""

    rows: Floats
    labels: Ints
    edges: Floats
    """For each row, the direction that slackens it by 1 and keeps to the others."""
    points: Floats

    @staticmethod
    def where(rows: Floats, labels: Ints) -> "Vertices":
        """The one at which these rows meet."""
        inverse = np.linalg.inv(np.vstack([rows, np.eye(len(rows) + 1)[-1]])).T
        return Vertices(rows, labels, inverse[:-1], inverse[-1])

    @staticmethod
    def stacked(singles: Sequence["Vertices"]) -> "Vertices":
        return Vertices._make(map(np.array, zip(*singles, strict=True)))

    def one(self, place: int) -> "Vertices":
        return Vertices._make([part[place] for part in self])

    def copy(self) -> "Vertices":
        return Vertices._make([part.copy() for part in self])

    def packed(self) -> "Packed":
        places = self.rows.ravel().nonzero()[0]
        return Packed(places.astype(np.int32), self.rows.ravel()[places], self.labels.copy())

    @property
    def multipliers(self) -> Floats:
        return np.maximum(self.edges[..., OBJECTIVE], 0)


class Packed(NamedTuple):
    """A vertex in about a tenth of the memory. To unpack it takes about as long as to solve it."""

    places: npt.NDArray[np.int32]
    entries: Floats
    labels: Ints

    def unpacked(self) -> Vertices | None:
        rows = np.zeros((len(self.labels), len(self.labels) + 1))
        rows.flat[self.places] = self.entries
        with suppress(np.linalg.LinAlgError):
            return Vertices.where(rows, self.labels)
        return None


class Climbed(NamedTuple):
    bounds: Floats
    """Infinite where no point exists."""
    is_solved: Bools
    """To within the tolerance."""
    is_stuck: Bools
    """No step is possible, and that proves nothing."""


@np.errstate(all="ignore")
def climb(
    vertices: Vertices,
    oracle: Callable[[Floats], Cuts],
    box: tuple[Floats, Floats],
    tolerances: Floats,
    cutoff: float,
) -> Climbed:
    """Step a stack in place, until half are within their tolerance or past the cutoff.

    `box` holds every solution, as two points.
    """
    cuts, is_blocked = _step(vertices, oracle, tolerances, cutoff)
    goal = np.eye(len(box[0]))[OBJECTIVE]
    bounds = _least(goal, vertices.multipliers, vertices.rows, box)
    for place in np.flatnonzero(np.abs(vertices.points[:, OBJECTIVE] - bounds) > _DRIFT).tolist():
        with suppress(np.linalg.LinAlgError):
            fresh = Vertices.where(vertices.rows[place], vertices.labels[place])
            vertices.edges[place], vertices.points[place] = fresh.edges, fresh.points
    if is_blocked.any():
        blocked, row = np.flatnonzero(is_blocked), cuts.rows[is_blocked]
        ray = np.maximum(-(vertices.edges[blocked] @ row[:, :, None])[:, :, 0], 0)
        is_empty = _least(-row, ray, vertices.rows[blocked], box) > _RAY_MARGIN
        bounds[blocked[is_empty]], is_blocked[blocked[is_empty]] = np.inf, False
    return Climbed(bounds, cuts.excess <= tolerances, is_blocked | ~np.isfinite(cuts.excess))


def _step(
    vertices: Vertices, oracle: Callable[[Floats], Cuts], tolerances: Floats, cutoff: float
) -> tuple[Cuts, Bools]:
    """Rewriting every edge at each step is the dear part, so the changes wait in two factors."""
    edges, points, multipliers = vertices.edges, vertices.points, vertices.multipliers
    count, size, width = edges.shape
    weights, directions = np.empty((count, size, _STEPS)), np.empty((count, _STEPS, width))
    firsts, is_moving, is_blocked = (
        size * np.arange(count),
        np.ones(count, bool),
        np.zeros(count, bool),
    )
    every_edge, every_weight, entered = edges.reshape(-1, width), weights.reshape(-1, _STEPS), []
    for step in range(_STEPS + 1):
        cuts = oracle(points)
        is_moving = is_moving & (cuts.excess > tolerances) & (points[:, OBJECTIVE] < cutoff)
        moving = np.count_nonzero(is_moving)
        if step == _STEPS or (2 * moving <= count and (step or not moving)):
            break
        left, right, row = weights[:, :, :step], directions[:, :step], cuts.rows[:, :, None]
        rates = (edges @ row - left @ (right @ row))[:, :, 0]
        leaving = ((rates - _SMALLEST_PIVOT) / (multipliers + _TIED)).argmax(axis=1)
        pivots = rates.take(places := firsts + leaving)
        if np.count_nonzero(is_small := pivots <= _SMALLEST_PIVOT):
            is_blocked |= is_moving & is_small
            is_moving &= ~is_small
            pivots[is_small] = 1
        edge = every_edge.take(places, axis=0)
        edge -= (every_weight.take(places, axis=0)[:, None, :step] @ right)[:, 0]
        edge *= (is_moving / pivots)[:, None]
        rates.put(places, pivots - 1)
        weights[:, :, step], directions[:, step] = rates, edge
        points += cuts.excess[:, None] * edge
        multipliers = np.maximum(multipliers - rates * edge[:, OBJECTIVE, None], 0)
        entered.append((is_moving, leaving, cuts.rows, cuts.labels))
    if entered:
        edges -= weights[:, :, : len(entered)] @ directions[:, : len(entered)]
        moved, places, rows, labels = map(np.array, zip(*entered, strict=True))
        # Where a place was taken twice, the later row is assigned last.
        at = moved.nonzero()[1], places[moved]
        vertices.rows[at], vertices.labels[at] = rows[moved], labels[moved]
    return cuts, is_blocked


def _least(goal: Floats, multipliers: Floats, rows: Floats, box: tuple[Floats, Floats]) -> Floats:
    """A bound on `goal @ point` for each stack of rows, as `safe_bound` gives for one."""
    reduced = goal - (multipliers[:, None] @ rows)[:, 0]
    least = np.minimum(reduced * box[0], reduced * box[1]).sum(axis=1)
    # No row's entries are much above 1, so its terms are about as large as the box's corners.
    size = (1 + multipliers.sum(axis=1)) * np.abs(box).sum()
    return np.where(np.isfinite(least), least - ROUNDING * size, -np.inf)
