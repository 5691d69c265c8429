"""Solves G' (weights * G x + pulls) = b again and again, for one sparse pattern of G.

The ordering and the place of every product are worked out once. A long row of G would fill the
matrix, so it borders it instead, with -1 / weight on the diagonal.
"""

import numpy as np
import qdldl
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, ragged_positions, totals

_LONGEST_FOLDED = 10
_RELATIVE_DAMPING = 1e-15
_DAMPING = 1e-10


class NormalEquations:
    def __init__(self, pattern: sp.csr_array) -> None:
        """Each row of `pattern` must have its columns in order."""
        self._matrix = pattern.copy()
        self._transposed, self._width = self._matrix.T, (width := pattern.shape[1])
        counts, columns = np.diff(pattern.indptr), pattern.indices.astype(np.intp)
        self._rows = rows = np.repeat(np.arange(len(counts)), counts)
        self.is_long = counts > _LONGEST_FOLDED
        """The rows whose weights must be above zero."""
        self._long = np.flatnonzero(self.is_long)
        size = width + len(self._long)
        short, self._bordering = (np.flatnonzero(self.is_long[rows] == it) for it in (False, True))
        partners = pattern.indptr[rows[short] + 1] - short
        self._firsts, self._seconds = (
            np.repeat(short, partners),
            ragged_positions(short, partners)[0],
        )
        borders = (width + np.cumsum(self.is_long) - 1)[rows[self._bordering]]
        keys = [
            columns[self._seconds] * size + columns[self._firsts],
            borders * size + columns[self._bordering],
            np.arange(size) * (size + 1),
        ]
        kept, places = np.unique(np.concatenate(keys), return_inverse=True)
        self._of_pairs, self._of_border, self._of_diagonal = np.split(
            places, np.cumsum([len(each) for each in keys[:2]])
        )
        starts = np.searchsorted(kept, np.arange(size + 1) * size)
        self._upper = sp.csc_matrix((np.zeros(len(kept)), kept % size, starts), (size, size))
        self._factors: qdldl.Solver | None = None

    def factor(self, entries: Floats, weights: Floats, damping: float) -> None:
        """`entries` are G's, in the pattern's order. The product must be positive semidefinite."""
        self._matrix.data[:], self._weights = entries, weights
        products = (entries * weights[self._rows])[self._firsts] * entries[self._seconds]
        data = totals(self._of_pairs, products, self._upper.nnz)
        own, border = self._of_diagonal[: self._width], self._of_diagonal[self._width :]
        data[own] += damping + _DAMPING + _RELATIVE_DAMPING * np.abs(data[own])
        data[self._of_border] = entries[self._bordering]
        self._give = 1 / np.maximum(weights[self._long], 1e-30)
        data[border] = -self._give
        self._upper.data = data
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def solve(self, right: Floats, pulls: Floats, refinements: int = 0) -> tuple[Floats, ...]:
        """Gives x, G x and each row's force, which is `weights * G x + pulls`."""
        assert self._factors is not None
        long, width = self._long, self._width
        x, rises, forces = np.zeros(width), np.zeros(len(pulls)), pulls.copy()
        # A stiff row's pull is vast, and nearly cancels. In the border, it is never formed.
        forces[long] *= self._give > 1
        for _ in range(1 + refinements):
            lag = (forces[long] - pulls[long]) * self._give - rises[long]
            change = self._factors.solve(np.concatenate([right - self._transposed @ forces, lag]))
            more = self._matrix @ change[:width]
            pushes = self._weights * more
            pushes[long] = change[width:]
            x, rises, forces = x + change[:width], rises + more, forces + pushes
        return x, rises, forces
