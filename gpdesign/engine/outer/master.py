"""The master LP: the linear rows, and tangent planes in place of the cones."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.outer.form import Form
from gpdesign.engine.program import Box
from gpdesign.engine.relaxation.nodes import NoPoint
from gpdesign.solvers.bound import safe_bound
from gpdesign.solvers.highs import WARM, Claim, Highs

_NOISE = 1e-9
_IDLE_SOLVES = 5
_NEAREST_CUTS = 2
_WIDENING, _WIDEST = 100.0, 1e13


@dataclass(frozen=True)
class Vertex:
    """`bound` is worked out from the duals, so it holds even if the LP's answer is poor."""

    x: Floats
    value: float
    bound: float
    multipliers: Floats
    """Of the form's linear rows."""


class Master:
    """Open bounds are closed at a radius, which grows when it is all that holds the point."""

    def __init__(self, form: Form) -> None:
        self._form, self._columns = form, np.arange(len(form.cost))
        figures = np.abs(np.concatenate([form.limits, form.cones.offsets, *form.box]))
        self._radius = _WIDENING * figures[np.isfinite(figures)].max(initial=1)
        self._highs = Highs(**WARM | {"simplex_scale_strategy": 2})
        self._highs.add_columns(*form.box)
        self._highs.add_matrix(self._lower_sides(), form.limits, form.matrix)
        self._cones, self._planes = np.zeros(0, np.intp), np.zeros((0, 3))
        self._last_used, self._solves = np.zeros(0), 0
        self.dropped = 0
        self._add(*form.cones.first_planes())
        self._last_used[:] = np.inf

    @property
    def cuts(self) -> int:
        return len(self._cones)

    def _lower_sides(self) -> Floats:
        return np.where(self._form.is_equality, self._form.limits, -np.inf)

    def rows(self) -> tuple[sp.csr_array, Floats, Floats]:
        """All the rows, with their lower and upper sides."""
        cuts, limits = self._form.cones.rows(self._cones, self._planes)
        return (
            sp.vstack([self._form.matrix, cuts], format="csr"),
            np.append(self._lower_sides(), np.full(len(limits), -np.inf)),
            np.append(self._form.limits, limits),
        )

    def rows_near(self, x: Floats, slack: float) -> tuple[sp.csr_array, Floats, Floats]:
        """Those with less than this slack at x. Of a cone's cuts, only the nearest."""
        (rows, lower, upper), height = self.rows(), len(self._form.limits)
        slacks = upper - rows @ x
        order = np.lexsort((slacks[height:], self._cones))
        ranks = np.arange(len(order)) - np.searchsorted(self._cones[order], self._cones[order])
        slacks[height + order[ranks >= _NEAREST_CUTS]] = np.inf
        near = np.flatnonzero(slacks < slack)
        return rows[near], lower[near], upper[near]

    def cut_off(self, x: Floats) -> float:
        """Add the tangents that x is beyond. Gives the furthest, or 0 if there is none."""
        planes, beyond = self._form.cones.tangents(x)
        cones = np.flatnonzero(beyond > _NOISE)
        self._add(cones, planes[cones])
        return float(beyond[cones].max(initial=0))

    def linearise(self, x: Floats) -> None:
        """Add the tangents at a subproblem's solution, for the cones that hold it."""
        planes, beyond = self._form.cones.tangents(x)
        cones = np.flatnonzero(beyond > -1e-4)
        self._add(cones, planes[cones])

    def _add(self, cones: Ints, planes: Floats) -> None:
        if len(cones):
            rows, limits = self._form.cones.rows(cones, planes)
            self._highs.add_matrix(-np.inf, limits, rows)
            self._cones, self._planes = (
                np.append(self._cones, cones),
                np.vstack([self._planes, planes]),
            )
            self._last_used = np.append(self._last_used, np.full(len(cones), self._solves))

    def keep_active(self) -> None:
        """Never drop the cuts that hold the last optimum, or it could come back."""
        self._last_used[self._last_used >= self._solves] = np.inf

    def drop_inactive(self) -> None:
        is_kept = self._last_used > self._solves - _IDLE_SOLVES
        leaving = len(self._form.limits) + np.flatnonzero(~is_kept)
        if len(leaving):
            self._highs.delete_rows(leaving)
            self._cones, self._planes = self._cones[is_kept], self._planes[is_kept]
            self._last_used = self._last_used[is_kept]
            self.dropped += len(leaving)

    def is_far_out(self, x: Floats) -> bool:
        return bool(np.abs(x).max() > self._radius / 2)

    def widen(self) -> bool:
        """False once the radius is too large to compute with."""
        self._radius *= _WIDENING
        return bool(self._radius < _WIDEST)

    def solve(self, box: Box, seconds: float) -> Vertex | NoPoint:
        highs, columns = self._highs, self._columns
        cost, constant = self._form.convex_cost(box)
        highs.set_cost(cost)
        closed = (np.where(np.isinf(side), np.sign(side) * self._radius, side) for side in box)
        highs.set_bounds(columns, *closed)
        claim = highs.run(seconds)
        self._solves += 1
        if claim is Claim.OPTIMAL:
            point, duals = highs.solution()
            x, duals = np.clip(point, *box), -duals
            bound = constant + self._certified(cost, duals, box, x)
            return Vertex(x, float(cost @ x) + constant, bound, duals[: len(self._form.limits)])
        if claim is Claim.INFEASIBLE and (ray := highs.ray()) is not None and ray.any():
            nothing = np.zeros(len(cost))
            if self._certified(nothing, -ray / np.abs(ray).max(), box, nothing) > _NOISE / 100:
                return NoPoint.INFEASIBLE
        highs.forget_basis()
        return NoPoint.FAILED

    def _certified(self, cost: Floats, duals: Floats, box: Box, x: Floats) -> float:
        """The Lagrangian's least value in the box, by weak duality a bound for any duals."""
        form, height = self._form, len(self._form.limits)
        of_rows = np.where(form.is_equality, duals[:height], np.maximum(duals[:height], 0))
        of_cuts, planes = np.maximum(duals[height:], 0), np.zeros((len(form.cones), 3))
        self._last_used[of_cuts > 0] = np.maximum(self._last_used[of_cuts > 0], self._solves)
        np.add.at(planes, self._cones, of_cuts[:, None] * self._planes)
        reduced = cost + of_rows @ form.matrix + planes.ravel() @ form.cones.matrix
        parts = np.append(planes.ravel() * form.cones.offsets, -of_rows * form.limits)
        size = np.abs(parts).sum() + np.abs(duals).sum()
        # Measured from x, which is where a column with no more than noise for a slope stays.
        return safe_bound(
            parts.sum() + reduced @ x, reduced, box.lower - x, box.upper - x, size, _NOISE
        )
