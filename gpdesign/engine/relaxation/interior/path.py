"""Follows the central path by Mehrotra's (1992) predictor and corrector, from any start.

Each inequality f(x) <= 0 has a slack s and a multiplier y. Newton's method drives f + s, the
Lagrangian's gradient and the products s y to zero together.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.engine.relaxation.interior.rows import SmoothRows, Values
from gpdesign.solvers.normal import NormalEquations

_SOFTNESS = 1e-10
"""No row weighs more than one over this, or rounding would swamp the others."""
_EQUALITY_WEIGHT = 1e8
_DAMPING = 0.1
"""Of the mean product. It keeps a column that nothing holds from running away."""
_TO_THE_WALL = 0.99
_LEAST_CENTRING = 1e-3
_HALVINGS = 25


class _Step(NamedTuple):
    x: Floats
    slacks: Floats
    multipliers: Floats


class CentralPath:
    """The objective and the equalities have a slack of zero. The objective's multiplier is 1."""

    def __init__(self, rows: SmoothRows) -> None:
        self._rows, self._transposed = rows, rows.jacobian.T
        self._is_open = ~rows.is_equality
        self._is_open[0] = False
        self._count = max(int(self._is_open.sum()), 1)
        self._system = NormalEquations(sp.vstack([rows.exponents, rows.jacobian], format="csr"))
        low, high = rows.box
        inset = np.minimum((high - low) / 2, 1.0)
        middle = np.where(high - low < 20, (low + high) / 2, 0)
        self.x: Floats = np.clip(middle, low + inset, high - inset)
        self.values = rows.at(self.x)
        self._slacks = np.maximum(np.abs(self.values.rows), 1) * self._is_open
        self.multipliers: Floats = self._is_open * (10 / self._count**0.5)
        self.multipliers[0] = 1

    @property
    def gap(self) -> float:
        """How far the objective is from its bound, once the other errors are gone."""
        return float(self._slacks @ self.multipliers)

    def advance(self) -> bool:
        """Take one step. False if none helps."""
        self._factor()
        slacks, multipliers, is_open = self._slacks, self.multipliers, self._is_open
        errors, products = self._errors(self.values, slacks), slacks * multipliers
        gradient = self._transposed @ multipliers
        guess = self._direction(gradient, errors, -products)
        primal, dual = self._lengths(guess)
        reached = (slacks + primal * guess.slacks) @ (multipliers + dual * guess.multipliers)
        centring = min(max((reached / (self.gap + 1e-300)) ** 3, _LEAST_CENTRING), 1)
        wanted = centring * self.gap / self._count - products
        wanted -= primal * dual * guess.slacks * guess.multipliers
        return self._move(
            self._direction(gradient, errors, wanted * is_open, refinements=1), errors
        )

    def _errors(self, values: Values, slacks: Floats) -> Floats:
        errors = values.rows + slacks
        errors[0] = 0
        return errors

    def _factor(self) -> None:
        rows, multipliers = self._rows, self.multipliers
        rows.differentiate(self.values)
        self._softened = self._slacks + _SOFTNESS * multipliers + ~self._is_open
        self._stiffness = np.where(self._is_open, multipliers / self._softened, 0)
        self._stiffness[rows.is_equality] = _EQUALITY_WEIGHT
        slopes = rows.slopes(self.values, multipliers)
        # The Hessian of a logarithm of a sum has minus the square of its gradient.
        weights = np.concatenate([slopes, self._stiffness - multipliers * rows.is_log])
        weights[self._system.is_long] = np.maximum(weights[self._system.is_long], 0)
        self._bending = weights[len(slopes) :] - self._stiffness
        entries = np.concatenate([rows.exponents.data, rows.jacobian.data])
        self._system.factor(entries, weights, _DAMPING * self.gap / self._count)

    def _direction(
        self, gradient: Floats, errors: Floats, wanted: Floats, refinements: int = 0
    ) -> _Step:
        """The step that clears the gradient and the errors, and changes s y as `wanted`."""
        terms = self._rows.exponents.shape[0]
        pulls = np.concatenate(
            [np.zeros(terms), self._stiffness * errors + wanted / self._softened]
        )
        x, rises, forces = self._system.solve(-gradient, pulls, refinements)
        rises = rises[terms:]
        multipliers = forces[terms:] - self._bending * rises
        multipliers[0] = 0
        return _Step(x, (_SOFTNESS * multipliers - errors - rises) * self._is_open, multipliers)

    def _lengths(self, step: _Step) -> tuple[float, float]:
        """The longest primal and dual steps, up to 1, that keep s and y above zero."""
        is_open = self._is_open
        primal, dual = (
            _TO_THE_WALL / max(-(change[is_open] / now[is_open]).min(initial=0), _TO_THE_WALL)
            for change, now in ((step.slacks, self._slacks), (step.multipliers, self.multipliers))
        )
        return primal, dual

    def _move(self, step: _Step, errors: Floats) -> bool:
        """As far as the rows stay near their linear model."""
        primal, dual = self._lengths(step)
        cost, fall = self.values.rows[0], (self._rows.jacobian @ step.x)[0]
        for _ in range(_HALVINGS):
            x, slacks = self.x + primal * step.x, self._slacks + primal * step.slacks
            values = self._rows.at(x)
            bends = self._errors(values, slacks) - (1 - primal) * errors
            bends[0] = (values.rows[0] - cost - primal * fall) / (1 + abs(cost))
            if (bends - slacks).max() < 1:
                self.x, self.values, self._slacks = x, values, slacks
                self.multipliers = self.multipliers + dual * step.multipliers
                return True
            primal, dual = primal / 2, min(dual, primal)
        return False
