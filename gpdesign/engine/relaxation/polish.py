"""Newton's method on the optimality conditions, from a point that is nearly right.

Solvers give the cost to many digits but the variables to few, and break rows slightly. With the
binding rows known, a few steps give both to rounding error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints, ragged_positions, totals
from gpdesign.engine.program import FEASIBLE, Box, Program
from gpdesign.engine.relaxation.nodes import Relaxed

_LARGEST = 1200  # Columns, above which dense steps cost more than they save.
_CONVERGED = 1e-12
_DAMPING = 1e-10
_WRONG_SIGN = 1e-9
_TIED = 1e-9


@dataclass(frozen=True)
class Polished:
    """A point that meets the optimality conditions within the box, with its multipliers."""

    x: Floats
    multipliers: Floats
    slopes: Floats


def _dense_rows(matrix: sp.csr_array, rows: Ints) -> Floats:
    counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
    entries, _ = ragged_positions(matrix.indptr[rows], counts)
    dense = np.zeros((len(rows), matrix.shape[1]))
    dense[np.repeat(np.arange(len(rows)), counts), matrix.indices[entries]] = matrix.data[entries]
    return dense


def polish(
    program: Program, box: Box, start: Relaxed, at_any_size: bool = False
) -> Polished | None:
    """The nearby stationary point, or None if the steps do not settle."""
    is_large = program.width > _LARGEST or len(program.shifts) > 2 * _LARGEST
    if is_large and not at_any_size:
        return None
    with np.errstate(all="ignore"):
        try:
            return (_SparseNewton if is_large else _Newton)(program, box, start).run()
        except (np.linalg.LinAlgError, RuntimeError):  # Dense and sparse for "singular".
            return None


class _Newton:
    _steps = 25

    def __init__(self, program: Program, box: Box, start: Relaxed) -> None:
        self._program, self._box = program, box
        x, reduced = np.clip(start.x, *box), start.certificate.reduced
        at_lower = reduced > np.maximum(x - box.lower, _WRONG_SIGN)
        at_upper = -reduced > np.maximum(box.upper - x, _WRONG_SIGN)
        self._x = np.where(at_lower, box.lower, np.where(at_upper, box.upper, x))
        self._fixed = box.lower == box.upper
        self._held = at_lower | at_upper | self._fixed
        multipliers = start.certificate.multipliers
        self._active = program.is_equality | (multipliers > np.maximum(-start.excess, _CONVERGED))
        self._multipliers = np.where(self._active, multipliers, 0)
        self._rows = np.zeros(0, np.intp)
        self._dense = np.zeros((0, len(program.cost)))

    def run(self) -> Polished | None:
        program, width = self._program, self._program.width
        rewards = program.rewards
        for _ in range(self._steps):
            x, terms = self._x, program.terms(self._x)
            residuals = program.matrix @ np.concatenate([x, terms]) - program.limits
            self._active |= residuals > FEASIBLE / 10
            gradient = program.cost + program.transposed @ self._multipliers
            slopes = gradient[width:] * terms
            gained = rewards.rates * rewards.values(x)
            reduced = gradient[:width] + program.exponents_transposed @ slopes
            reduced -= totals(rewards.columns, gained, width)
            error = max(
                np.abs(residuals[self._active]).max(initial=0),
                np.abs(reduced[~self._held]).max(initial=0),
            )
            if not error < 1e3:
                return None
            if error < 1e-5 and self._release(reduced):
                continue
            if error < _CONVERGED:
                return Polished(x, self._multipliers, slopes)
            curvature = totals(rewards.columns, rewards.rates * gained, width)
            self._step(terms, slopes, curvature, reduced, residuals)
        return None

    def _release(self, reduced: Floats) -> bool:
        """Let go of rows and bounds that pull the wrong way."""
        rows = (self._multipliers < -_WRONG_SIGN) & ~self._program.is_equality
        inward = np.where(self._x <= self._box.lower, -reduced, reduced)
        columns = self._held & ~self._fixed & (inward > _WRONG_SIGN)
        self._active &= ~rows
        self._multipliers[rows] = 0
        self._held &= ~columns
        return bool(rows.any() or columns.any())

    def _step(
        self, terms: Floats, slopes: Floats, concavity: Floats, reduced: Floats, residuals: Floats
    ) -> None:
        rows, free = np.flatnonzero(self._active), np.flatnonzero(~self._held)
        damping = np.concatenate([_DAMPING - concavity[free], np.full(len(rows), -_DAMPING / 100)])
        errors = np.concatenate([reduced[free], residuals[rows]])
        change = self._solve(rows, free, terms, np.maximum(slopes, 0), damping, -errors)
        direction = np.zeros(self._program.width)
        direction[free] = change[: len(free)]
        length = self._stop_at_first_block(direction, terms, residuals)
        self._x = np.clip(self._x + length * direction, *self._box)
        self._multipliers[rows] += length * change[len(free) :]

    @cached_property
    def _exponents(self) -> Floats:
        return np.asarray(self._program.exponents.toarray())

    def _solve(
        self, rows: Ints, free: Ints, terms: Floats, slopes: Floats, damping: Floats, right: Floats
    ) -> Floats:
        program, width = self._program, self._program.width
        if len(rows) > 2 * _LARGEST:
            raise np.linalg.LinAlgError
        if not np.array_equal(rows, self._rows):
            self._rows, self._dense = rows, _dense_rows(program.matrix, rows)
        exponents, count = self._exponents[:, free], len(free)
        jacobian = self._dense[:, free] + (self._dense[:, width:] * terms) @ exponents
        system = np.zeros((count + len(rows),) * 2)
        system[:count, :count] = (exponents.T * slopes) @ exponents
        system[count:, :count], system[:count, count:] = jacobian, jacobian.T
        system.flat[:: len(system) + 1] += damping
        return np.asarray(np.linalg.solve(system, right))

    def _stop_at_first_block(self, direction: Floats, terms: Floats, residuals: Floats) -> float:
        """How far the step may go; whatever stops it is binding from now on."""
        program, box = self._program, self._box
        growth = program.exponents @ direction
        rates = program.matrix @ np.concatenate([direction, terms * growth])
        to_rows = np.where(~self._active & (rates > _CONVERGED), -residuals / rates, np.inf)
        walls = np.where(direction > 0, box.upper, box.lower)
        to_walls = np.where(np.abs(direction) > _CONVERGED, (walls - self._x) / direction, np.inf)
        trusted = 1 / max(np.abs(growth).max(initial=0), 1)
        length = max(min(trusted, to_rows.min(initial=1), to_walls.min(initial=1)), 0.0)
        self._active |= to_rows <= length + _TIED
        self._held |= to_walls <= length + _TIED
        return float(length)


class _SparseNewton(_Newton):
    _steps = 200  # Each step meets at most one new row, and there are many more.

    def _solve(
        self, rows: Ints, free: Ints, terms: Floats, slopes: Floats, damping: Floats, right: Floats
    ) -> Floats:
        from scipy.sparse.linalg import splu

        matrix, exponents = self._program.matrix[rows], self._program.exponents[:, free]
        curved = matrix[:, self._program.width :] @ sp.diags_array(terms) @ exponents
        jacobian = matrix[:, free] + curved
        hessian = exponents.T @ sp.diags_array(slopes) @ exponents
        system = sp.block_array([[hessian, jacobian.T], [jacobian, None]]) + sp.diags_array(damping)
        return np.asarray(splu(sp.csc_matrix(system)).solve(right))
