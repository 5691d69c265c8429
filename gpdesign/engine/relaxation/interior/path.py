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
_SHORT_OF_THE_WALL = 1e-4, 1e-2  # A step stops short by the gap, within these.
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
    nearest = np.minimum(np.maximum(0, low + inset), high - inset)
    middle = np.where(high - low < _NARROW, (low + high) / 2, nearest)
    if (values := rows.at(middle)).shares.max(initial=0) < _VAST:
        return middle, values
    nearest = np.minimum(np.maximum(0, low + inset / 10), high - inset / 10)
    return nearest, rows.at(nearest)


class CentralPath:
    """Only inequalities have slacks. The objective's multiplier is 1."""

    def __init__(self, rows: SmoothRows) -> None:
        self._rows, self._open = rows, rows.inequalities
        self._system = normal_equations(rows.pattern, rows.terms + rows.height, rows.width)
        self.x, self.values = _start(rows)
        self._slacks = np.maximum(np.abs(self.values.rows[self._open]), 1)
        self._count = max(len(self._slacks), 1)
        self.multipliers = np.zeros(rows.height)
        self.multipliers[0], self.multipliers[self._open] = 1, 3 / self._count**0.5
        self._stiffness = np.full(rows.height, _EQUALITY_WEIGHT)
        self._stiffness[0] = 0
        self._damping = _DAMPING * (rows.box.upper - rows.box.lower > _AS_GOOD_AS_OPEN)
        self._on_terms = np.zeros(rows.terms)
        self.gap = float(self._slacks @ self.multipliers[self._open])
        """How far the objective is from its bound, once the other errors are gone."""

    def advance(self) -> bool:
        """Take one step. False if none helps."""
        slacks, duals = self._slacks, self.multipliers[self._open]
        self._linearise()
        products = slacks * duals
        guess = self._direction(-products, refine=False)
        (primal, dual), changes = self._lengths(guess), guess.multipliers[self._open]
        reached = float((slacks + primal * guess.slacks) @ (duals + dual * changes))
        centring = min(max((reached / (self.gap + 1e-300)) ** 3, _LEAST_CENTRING), 1)
        wanted = centring * self.gap / self._count - products
        wanted -= primal * dual * guess.slacks * changes
        return self._move(self._direction(wanted, refine=self.gap < _REFINED_BELOW))

    def _linearise(self) -> None:
        rows, system, multipliers = self._rows, self._system, self.multipliers
        duals, stiffness = multipliers[self._open], self._stiffness
        self._errors = self.values.rows.copy()
        self._errors[self._open] += self._slacks
        self._softened = self._slacks + _SOFTNESS * duals
        stiffness[self._open] = duals / self._softened
        # The Hessian of a logarithm of a sum has minus the square of its gradient.
        parts = rows.slopes(self.values, multipliers), stiffness - multipliers * rows.is_log
        weights = np.maximum(np.concatenate(parts), system.floors)
        self._bending = weights[rows.terms :] - stiffness
        system.factor(
            rows.derivatives(self.values), weights, self._damping * (self.gap / self._count)
        )
        self._descent = -system.transposed_times(np.concatenate([self._on_terms, multipliers]))

    def _direction(self, wanted: Floats, refine: bool) -> _Step:
        """The step that clears the gradient and the errors, and changes s y as `wanted`."""
        terms, pulls = self._rows.terms, self._stiffness * self._errors
        pulls[self._open] += wanted / self._softened
        pulls = np.concatenate([self._on_terms, pulls])
        x, rises, forces = self._system.solve(self._descent, pulls, refine)
        rises = rises[terms:]
        multipliers = forces[terms:] - self._bending * rises
        multipliers[0] = 0
        slacks = (_SOFTNESS * multipliers - self._errors - rises)[self._open]
        return _Step(x, rises, slacks, multipliers)

    def _lengths(self, step: _Step) -> tuple[float, float]:
        """The longest primal and dual steps, up to 1, that keep s and y above zero."""
        least, most = _SHORT_OF_THE_WALL
        wall = min(max(self.gap, least), most) - 1
        primal = np.minimum.reduce(step.slacks / self._slacks, initial=wall)
        rates = step.multipliers[self._open] / self.multipliers[self._open]
        dual = np.minimum.reduce(rates, initial=wall)
        return float(wall / primal), float(wall / dual)

    def _move(self, step: _Step) -> bool:
        """As far as the rows stay near their linear model."""
        (primal, dual), now = self._lengths(step), self.values.rows
        for _ in range(_HALVINGS):
            x, slacks = self.x + primal * step.x, self._slacks + primal * step.slacks
            values = self._rows.at(x)
            bends = values.rows - now - primal * step.rises
            bends[0] /= 1 + abs(now[0])
            bends[self._open] -= slacks
            if bends.max() < 1:
                self.x, self.values, self._slacks = x, values, slacks
                self.multipliers = self.multipliers + dual * step.multipliers
                self.gap = float(slacks @ self.multipliers[self._open])
                return True
            primal, dual = primal / 2, min(dual, primal)
        return False
