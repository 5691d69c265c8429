"""Solves G' (weights * G x + pulls) = b again and again, for one pattern of G."""

from typing import Protocol

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf, dgetrs

from gpdesign.core.arrays import Bools, Floats, ragged_positions, totals
from gpdesign.solvers.entries import Entries, distinct

_LONGEST_FOLDED = 10
_RELATIVE_DAMPING = 1e-15
_DAMPING = 1e-10
_FEW_PRODUCTS = 1e6  # A dense matrix that takes no more is the faster, however empty.
_DENSE_SPEED = 10  # So is one that takes up to this many for each of the sparse matrix's.


class NormalEquations(Protocol):
    floors: Floats
    """The least weight that each row may have."""

    def factor(self, values: Floats, weights: Floats, damping: Floats) -> None:
        """`values` are G's, in the pattern's order. The product must be positive semidefinite."""

    def transposed_times(self, forces: Floats) -> Floats: ...

    def solve(self, right: Floats, pulls: Floats, refine: bool) -> tuple[Floats, Floats, Floats]:
        """Gives x, G x and each row's force, which is `weights * G x + pulls`."""


def normal_equations(
    pattern: Entries, height: int, width: int, copies: int | None = None
) -> NormalEquations:
    """Each row of `pattern` must have its columns in order.

    With `copies`, there are so many systems, and each vector is a table with a row for each.
    """
    if copies:
        return _Copies(pattern, height, width, copies)
    counts = np.bincount(pattern.rows, minlength=height)
    if height * width**2 <= _FEW_PRODUCTS + _DENSE_SPEED * (counts @ counts) and width:
        return _Dense(pattern, height, width)
    return _Sparse(pattern, counts > _LONGEST_FOLDED, width)


def _damped(diagonal: Floats, damping: Floats) -> Floats:
    return diagonal + _RELATIVE_DAMPING * np.abs(diagonal) + (damping + _DAMPING)


class _Dense:
    def __init__(self, pattern: Entries, height: int, width: int) -> None:
        self._flat, self._places = np.zeros(height * width), pattern.rows * width + pattern.columns
        self._matrix = self._flat.reshape(height, width)
        self.floors = np.full(height, -np.inf)

    def factor(self, values: Floats, weights: Floats, damping: Floats) -> None:
        self._flat[self._places], self._weights = values, weights
        square = (self._matrix.T * weights) @ self._matrix
        square.flat[:: len(square) + 1] = _damped(square.diagonal(), damping)
        self._factors = dgetrf(square.T, overwrite_a=True)[:2]

    def transposed_times(self, forces: Floats) -> Floats:
        return forces @ self._matrix

    def solve(self, right: Floats, pulls: Floats, refine: bool) -> tuple[Floats, Floats, Floats]:
        x = dgetrs(*self._factors, right - pulls @ self._matrix)[0]
        rises = self._matrix @ x
        forces = self._weights * rises + pulls
        if not refine:
            return x, rises, forces
        more, higher, forces = self.solve(right, forces, False)
        return x + more, rises + higher, forces


class _Sparse:
    """The ordering and the place of every product are worked out once.

    A long row of G would fill the matrix, so it borders it, with -1 / weight on the diagonal.
    """

    def __init__(self, pattern: Entries, is_long: Bools, width: int) -> None:
        self._matrix = pattern.sparse(len(is_long), width).copy()
        self._transposed, self._width = self._matrix.T, width
        rows, columns, _ = pattern
        self.floors = np.where(is_long, 0, -np.inf)
        self._long = is_long.nonzero()[0]
        size = width + len(self._long)
        short, self._bordering = (~is_long[rows]).nonzero()[0], is_long[rows].nonzero()[0]
        partners = self._matrix.indptr[rows[short] + 1] - short
        self._firsts, self._seconds = short.repeat(partners), ragged_positions(short, partners)[0]
        self._owners = rows[self._firsts]
        borders = (width + is_long.cumsum() - 1)[rows[self._bordering]]
        keys = [
            columns[self._seconds] * size + columns[self._firsts],
            borders * size + columns[self._bordering],
            np.arange(size) * (size + 1),
        ]
        kept, places = distinct(np.concatenate(keys))
        self._of_pairs, self._of_border, self._of_diagonal = np.split(
            places, np.cumsum([len(each) for each in keys[:2]])
        )
        starts = kept.searchsorted(np.arange(size + 1) * size)
        self._upper = sp.csc_matrix((np.zeros(len(kept)), kept % size, starts), (size, size))
        self._factors: qdldl.Solver | None = None

    def factor(self, values: Floats, weights: Floats, damping: Floats) -> None:
        self._matrix.data[:], self._weights = values, weights
        products = values[self._firsts] * values[self._seconds] * weights[self._owners]
        data = totals(self._of_pairs, products, len(self._upper.data))
        own, border = self._of_diagonal[: self._width], self._of_diagonal[self._width :]
        data[own] = _damped(data[own], damping)
        data[self._of_border] = values[self._bordering]
        self._give = 1 / np.maximum(weights[self._long], 1e-30)
        data[border] = -self._give
        self._upper.data = data
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def transposed_times(self, forces: Floats) -> Floats:
        return np.asarray(self._transposed @ forces)

    def solve(self, right: Floats, pulls: Floats, refine: bool) -> tuple[Floats, Floats, Floats]:
        long, forces = self._long, pulls.copy()
        # A stiff row's pull is vast, and nearly cancels. In the border, it is never formed.
        forces[long] *= self._give > 1
        x, rises = self._correct(right, forces, (forces[long] - pulls[long]) * self._give)
        if not refine:
            return x, rises, forces
        lag = (forces[long] - pulls[long]) * self._give - rises[long]
        more, higher = self._correct(right, forces, lag)
        return x + more, rises + higher, forces

    def _correct(self, right: Floats, forces: Floats, lag: Floats) -> tuple[Floats, Floats]:
        """The changes in x and in G x that balance the forces, which change in place."""
        assert self._factors is not None
        change = self._factors.solve(np.concatenate([right - self._transposed @ forces, lag]))
        x = change[: self._width]
        rises = self._matrix @ x
        pushes = self._weights * rises
        pushes[self._long] = change[self._width :]
        forces += pushes
        return x, rises


class _Copies:
    """As one sparse system, with the copies along its diagonal."""

    def __init__(self, pattern: Entries, height: int, width: int, copies: int) -> None:
        each = np.arange(copies)[:, None]
        rows, columns = each * height + pattern.rows, each * width + pattern.columns
        whole = Entries(rows.ravel(), columns.ravel(), np.zeros(rows.size))
        is_long = np.bincount(pattern.rows, minlength=height) > _LONGEST_FOLDED
        self._whole, self._copies = _Sparse(whole, np.tile(is_long, copies), copies * width), copies
        self.floors = self._whole.floors[:height]

    def factor(self, values: Floats, weights: Floats, damping: Floats) -> None:
        self._whole.factor(values.ravel(), weights.ravel(), damping.ravel())

    def transposed_times(self, forces: Floats) -> Floats:
        return self._whole.transposed_times(forces.ravel()).reshape(self._copies, -1)

    def solve(self, right: Floats, pulls: Floats, refine: bool) -> tuple[Floats, Floats, Floats]:
        x, rises, forces = self._whole.solve(right.ravel(), pulls.ravel(), refine)
        return x.reshape(right.shape), rises.reshape(pulls.shape), forces.reshape(pulls.shape)
