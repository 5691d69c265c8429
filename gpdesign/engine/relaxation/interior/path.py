"""Follows the central path by Mehrotra's (1992) predictor and corrector, from any start.

Each inequality f(x) <= 0 has a slack s and a multiplier y. Newton's method drives f + s, the
Lagrangian's gradient and the products s y to zero together.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.relaxation.interior.rows import SmoothRows, Values
from gpdesign.solvers.normal import normal_equations

_SOFTNESS = 1e-10
"""No row weighs more than one over this, or rounding would swamp the others."""
_EQUALITY_WEIGHT = 1e8
_DAMPING = 0.1
"""Of the mean product. It keeps a column that nothing holds from running away."""
_AS_GOOD_AS_OPEN = 1e5  # In a narrower range, its two sides hold a column.
_NEAREST_WALL, _FURTHEST_WALL = 1e-4, 1e-2  # A step stops short by the gap, within these.
_LEAST_CENTRING = 1e-3
_NARROW, _VAST = 20.0, 1e3
_HALVINGS = 25
_REFINED_BELOW = 1e-3  # Of the gap. Until then no row is stiff enough for rounding to matter.


class _Step(NamedTuple):
    x: Floats
    rises: Floats
    """Of the rows, by their linear model."""
    slacks: Floats
    multipliers: Floats


def _start(rows: SmoothRows) -> tuple[Floats, Values]:
    """The middle of each narrow range or, if a term is vast there, the point nearest to zero."""
    low, high = rows.box
    inset = np.minimum((high - low) / 2, 1.0)
    nearest = np.minimum(np.maximum(np.zeros((*rows.programs, 1)), low + inset), high - inset)
    middle = np.where(high - low < _NARROW, (low + high) / 2, nearest)
    if (values := rows.at(middle)).shares.max(initial=0) < _VAST:
        return middle, values
    nearest = np.minimum(np.maximum(0 * middle, low + inset / 10), high - inset / 10)
    return nearest, rows.at(nearest)


class CentralPath:
    """Only inequalities have slacks. The objective's multiplier is 1.

    A figure of a whole program, such as its gap, is a vector of one element, so that programs side
    by side each take a step of their own length.
    """

    def __init__(self, rows: SmoothRows, like: "CentralPath | None" = None) -> None:
        """`like` is the path of one program with the same rows, from which all set out."""
        self._rows, self._open = rows, (..., rows.inequalities)
        self._system = normal_equations(
            rows.pattern, rows.terms + rows.height, rows.width, *rows.programs
        )
        self.multipliers = np.zeros((*rows.programs, rows.height))
        self._count = max(self.multipliers[self._open].shape[-1], 1)
        if like:
            self.x: Floats = np.zeros((*rows.programs, 1)) + like.x
            self.values, self.multipliers[:] = rows.at(self.x), like.multipliers
        else:
            self.x, self.values = _start(rows)
            self.multipliers[..., 0], self.multipliers[self._open] = 1, 3 / self._count**0.5
        least = like._slacks if like else 1.0
        self._slacks: Floats = np.maximum(np.abs(self.values.rows[self._open]), least)
        self._stiffness = np.full(self.multipliers.shape, _EQUALITY_WEIGHT)
        self._stiffness[..., 0] = 0
        self._damping = (
            _DAMPING / self._count * (rows.box.upper - rows.box.lower > _AS_GOOD_AS_OPEN)
        )
        self._on_terms = np.zeros((*rows.programs, rows.terms))
        self.gap = _sum(self._slacks * self.multipliers[self._open])
        """How far the objective is from its bound, once the other errors are gone."""

    def advance(self) -> bool:
        """Take one step. False if none helps."""
        slacks, duals = self._slacks, self.multipliers[self._open]
        self._linearise()
        products = slacks * duals
        guess = self._direction(-products, refine=False)
        wall = np.minimum(np.maximum(self.gap, _NEAREST_WALL), _FURTHEST_WALL) - 1
        primal, dual = self._lengths(guess, wall)
        of_slacks, of_duals = primal * guess.slacks, dual * guess.multipliers[self._open]
        fall = _sum((slacks + of_slacks) * (duals + of_duals)) / (self.gap + 1e-300)
        centre = np.minimum(np.maximum(fall**3, _LEAST_CENTRING), 1) * self.gap / self._count
        wanted = centre - products - of_slacks * of_duals
        step = self._direction(wanted, refine=bool((self.gap < _REFINED_BELOW).any()))
        return self._move(step, *self._lengths(step, wall))

    def _linearise(self) -> None:
        rows, system, multipliers = self._rows, self._system, self.multipliers
        duals, stiffness = multipliers[self._open], self._stiffness
        self._errors = self.values.rows.copy()
        self._errors[self._open] += self._slacks
        self._softened = self._slacks + _SOFTNESS * duals
        stiffness[self._open] = duals / self._softened
        # The Hessian of a logarithm of a sum has minus the square of its gradient.
        parts = rows.slopes(self.values, multipliers), stiffness - multipliers * rows.is_log
        weights = np.maximum(np.concatenate(parts, -1), system.floors)
        self._bending = weights[..., rows.terms :] - stiffness
        system.factor(rows.derivatives(self.values), weights, self._damping * self.gap)
        self._descent = -system.transposed_times(np.concatenate([self._on_terms, multipliers], -1))

    def _direction(self, wanted: Floats, refine: bool) -> _Step:
        """The step that clears the gradient and the errors, and changes s y as `wanted`."""
        terms, pulls = self._rows.terms, self._stiffness * self._errors
        pulls[self._open] += wanted / self._softened
        pulls = np.concatenate([self._on_terms, pulls], -1)
        x, rises, forces = self._system.solve(self._descent, pulls, refine)
        rises = rises[..., terms:]
        multipliers = forces[..., terms:] - self._bending * rises
        multipliers[..., 0] = 0
        slacks = (_SOFTNESS * multipliers - self._errors - rises)[self._open]
        return _Step(x, rises, slacks, multipliers)

    def _lengths(self, step: _Step, wall: Floats) -> tuple[Floats, Floats]:
        """The longest primal and dual steps, up to 1, that keep s and y above zero."""
        primal = _least(step.slacks / self._slacks)
        dual = _least(step.multipliers[self._open] / self.multipliers[self._open])
        return wall / np.minimum(primal, wall), wall / np.minimum(dual, wall)

    def _move(self, step: _Step, primal: Floats, dual: Floats) -> bool:
        """As far as the rows stay near their linear model."""
        now = self.values.rows
        for _ in range(_HALVINGS):
            x, slacks = self.x + primal * step.x, self._slacks + primal * step.slacks
            values = self._rows.at(x)
            room = now + primal * step.rises - values.rows
            room[..., 0] /= 1 + abs(now[..., 0])
            room[self._open] += slacks
            is_near = _least(room) > -1
            # A program whose step is not a number is lost, and must not hold up the others.
            if is_near.all() or (is_near | np.isnan(primal)).all():
                break
            primal, dual = np.where(is_near, (primal, dual), (primal / 2, np.minimum(dual, primal)))
        if is_near.any():
            self.x, self.values, self._slacks = x, values, slacks
            self.multipliers = self.multipliers + dual * step.multipliers
            self.gap = _sum(slacks * self.multipliers[self._open])
        return bool(is_near.any())


def _sum(parts: Floats) -> Floats:
    total: Floats = np.add.reduce(parts, -1, keepdims=True)
    return total


def _least(parts: Floats) -> Floats:
    """Or zero."""
    least: Floats = np.minimum.reduce(parts, -1, keepdims=True, initial=0)
    return least
