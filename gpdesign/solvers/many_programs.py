"""Many small geometric programs of one shape, solved side by side so that NumPy's calls are shared.

In logarithms, each minimises f(x) = log sum exp(C x + c) subject to g(x) <= 0, whose rows are
A x - a and log(W exp(E x + e)). The method is Mehrotra's (1992) predictor and corrector.

The bound holds however poorly that converges. For any z >= 0, L = f + z g is convex, and at most f
at a feasible y. So f(y) >= L(x) + L'(x) (y - x), which is least at a corner of a box that holds y.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf, dgetrs

from gpdesign.core.arrays import Floats
from gpdesign.solvers.bound import ROUNDING

_MOST_STEPS = 40
_CONVERGED = 1e-10
_PART_OF_THE_WAY = 0.1
_TO_THE_EDGE = 0.995
_LONGEST_MOVE = 2.0
_DAMPING = 1e-12


@dataclass(frozen=True)
class Programs:
    """The matrices are shared. Each other table has a row for each program."""

    cost_exponents: Floats
    rows: sp.csr_array
    exponents: Floats
    weights: Floats
    cost_shifts: Floats
    limits: Floats
    shifts: Floats
    lower: Floats
    upper: Floats
    """With `lower`, a box that the rows imply."""

    def among(self, chosen: Any) -> "Programs":
        keys = "cost_shifts", "limits", "shifts", "lower", "upper"
        return replace(self, **{key: getattr(self, key)[chosen] for key in keys})


class Solved(NamedTuple):
    x: Floats
    """Nothing is claimed for it."""
    bounds: Floats
    """On f."""


def solve_together(programs: Programs, start: Floats) -> Solved:
    """All set out from part of the way along the middle one's path from its `start`."""
    pairs = np.indices((start.shape[1],) * 2).reshape(2, -1)
    terms = sp.csr_array(np.vstack([programs.cost_exponents, programs.exponents]))
    every = sp.vstack([terms, programs.rows], format="csr")
    squares = sp.csr_array(every[:, pairs[0]].multiply(every[:, pairs[1]]))
    with np.errstate(all="ignore"):
        middle = [len(start) // 2]
        pilot, x = programs.among(middle), start[middle]
        slacks = np.maximum(-_Slopes(pilot, x).excess, 0.5)
        duals = 0.1 / slacks
        _follow(pilot, squares, _PART_OF_THE_WAY, x, slacks, duals)
        x, duals = (each.repeat(len(start), axis=0) for each in (x, duals))
        slacks = np.maximum(np.abs(_Slopes(programs, x).excess), slacks)
        return Solved(x, _follow(programs, squares, _CONVERGED, x, slacks, duals))


def _follow(
    programs: Programs, squares: sp.csr_array, gap: float, x: Floats, slacks: Floats, duals: Floats
) -> Floats:
    """Move x, the slacks and the multipliers in place, until the gap closes. Gives the bounds."""
    bounds, left = np.full(len(x), -np.inf), np.arange(len(x))
    for _ in range(_MOST_STEPS):
        at = _Slopes(programs.among(left), x[left])
        bounds[left] = np.fmax(bounds[left], at.bounds(duals[left]))
        error = np.maximum(at.cost - bounds[left], at.excess.max(axis=1))
        # Past this, rounding only makes the multipliers worse.
        is_spent = (slacks[left] * duals[left]).sum(axis=1) < gap / 10
        if not (is_open := (error > gap) & ~is_spent).all():
            if not len(left := left[is_open]):
                break
            at = _Slopes(programs.among(left), x[left])
        moves = _step(at, squares, slacks[left], duals[left])
        for values, move in zip((x, slacks, duals), moves, strict=True):
            values[left] += move
    return bounds


class _Slopes:
    """The functions and their derivatives at one point of each program."""

    def __init__(self, programs: Programs, x: Floats) -> None:
        self._programs, self._x = programs, x
        costs = np.exp(x @ programs.cost_exponents.T + programs.cost_shifts)
        self.cost, self._cost_parts = np.log(costs.sum(axis=1)), costs / costs.sum(axis=1)[:, None]
        self.gradient = self._cost_parts @ programs.cost_exponents
        terms = np.exp(x @ programs.exponents.T + programs.shifts)[:, None] * programs.weights
        self._parts = terms / terms.sum(axis=2, keepdims=True)
        self._curved = self._parts @ programs.exponents
        self._linear = programs.rows.shape[0]
        self.excess = np.hstack(
            [(programs.rows @ x.T).T - programs.limits, np.log(terms.sum(axis=2))]
        )

    def growth(self, move: Floats) -> Floats:
        """Of the rows, along a move."""
        linear = (self._programs.rows @ move.T).T
        return np.hstack([linear, (self._curved @ move[..., None])[..., 0]])

    def lagrangian_gradient(self, duals: Floats) -> Floats:
        linear, curved = duals[:, : self._linear], duals[:, None, self._linear :]
        return np.asarray(
            self.gradient + linear @ self._programs.rows + (curved @ self._curved)[:, 0]
        )

    def bounds(self, duals: Floats) -> Floats:
        programs, slopes = self._programs, self.lagrangian_gradient(duals)
        reach = np.where(slopes > 0, programs.lower, programs.upper) - self._x
        size = (1 + duals.sum(axis=1)) * (np.abs(self._x) + np.abs(reach) + 1).max(axis=1)
        least = self.cost + (duals * self.excess).sum(axis=1) + (slopes * reach).sum(axis=1)
        return np.asarray(least - 10 * ROUNDING * size)

    def newton_matrix(self, squares: sp.csr_array, duals: Floats, stiffness: Floats) -> Floats:
        """`squares` has the outer product with itself of each row of C, E and A, laid flat."""
        width, first = self._x.shape[1], self._linear
        prices = (duals[:, None, first:] @ self._parts)[:, 0]
        own = np.concatenate([self.gradient[:, None], self._curved], axis=1)
        own_weights = np.hstack([-np.ones((len(own), 1)), (stiffness - duals)[:, first:]])
        parts = np.hstack([self._cost_parts, prices, stiffness[:, :first]])
        matrix = (parts @ squares).reshape(-1, width, width)
        matrix = (own.transpose(0, 2, 1) * own_weights[:, None]) @ own + matrix
        matrix[:, range(width), range(width)] += _DAMPING
        return np.asarray(matrix)


def _step(at: _Slopes, squares: sp.csr_array, slacks: Floats, duals: Floats) -> list[Floats]:
    """The changes in x, in the slacks and in the multipliers."""
    stiffness, residuals = duals / slacks, at.excess + slacks
    factors = [
        dgetrf(each.T, overwrite_a=True)[:2] for each in at.newton_matrix(squares, duals, stiffness)
    ]

    def towards(products: Floats | float) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's move to these products of slack and multiplier, and how far it may go."""
        wanted = products / slacks + stiffness * residuals
        pairs = zip(factors, -at.lagrangian_gradient(wanted), strict=True)
        move = np.array([dgetrs(*each, right)[0] for each, right in pairs])
        growth = at.growth(move)
        of_slacks, of_duals = -residuals - growth, wanted + stiffness * growth - duals
        rates = np.hstack([-of_slacks / slacks, -of_duals / duals, np.abs(move) / _LONGEST_MOVE])
        length = 1 / np.maximum(rates.max(axis=1, keepdims=True) / _TO_THE_EDGE, 1)
        return move, of_slacks, of_duals, length

    _, of_slacks, of_duals, length = towards(0.0)
    mean = (slacks * duals).mean(axis=1, keepdims=True)
    ahead = (slacks + length * of_slacks) * (duals + length * of_duals)
    centre = mean * (ahead.mean(axis=1, keepdims=True) / mean).clip(0.1, 1) ** 3
    *moves, length = towards(centre - length * of_slacks * of_duals)
    return [length * move for move in moves]
