"""A sparse matrix as flat lists of its entries.

Each of SciPy's selections and stackings builds and validates a matrix, and a few dozen of those
outlast a small solve. So patterns are worked out on plain arrays, and a matrix is made last.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints, ragged_positions, totals

_SMALL = 20_000  # Places, up to which a dense product takes less than SciPy's call.

Matrix: TypeAlias = Floats | sp.csr_array


class Entries(NamedTuple):
    """The rows are in rising order."""

    rows: Ints
    columns: Ints
    values: Floats

    @staticmethod
    def of(matrix: sp.csr_array, rows: Ints | None = None) -> "Entries":
        """All of the matrix, or the chosen rows numbered anew."""
        counts, columns = matrix.indptr[1:] - matrix.indptr[:-1], matrix.indices.astype(np.intp)
        if rows is None:
            return Entries(np.arange(len(counts)).repeat(counts), columns, matrix.data)
        places, _ = ragged_positions(matrix.indptr[rows], counts[rows])
        owners = np.arange(len(rows)).repeat(counts[rows])
        return Entries(owners, columns[places], matrix.data[places])

    @staticmethod
    def stacked(*parts: tuple[int, "Entries"]) -> "Entries":
        """Each part from its own first row down."""
        return Entries(
            np.concatenate([first + part.rows for first, part in parts]),
            np.concatenate([part.columns for _, part in parts]),
            np.concatenate([part.values for _, part in parts]),
        )

    def where(self, keep: Bools) -> "Entries":
        return Entries(self.rows[keep], self.columns[keep], self.values[keep])

    def starts(self, height: int) -> Ints:
        """Where each row begins, and where the last one ends."""
        return self.rows.searchsorted(np.arange(height + 1))

    def times(self, x: Floats, height: int) -> Floats:
        return totals(self.rows, self.values * x[self.columns], height)

    def sparse(self, height: int, width: int) -> sp.csr_array:
        return sp.csr_array((self.values, self.columns, self.starts(height)), (height, width))

    def matrix(self, height: int, width: int) -> Matrix:
        """Dense or sparse, whichever multiplies a vector faster."""
        if height * width > _SMALL + 3 * len(self.rows):
            return self.sparse(height, width)
        flat = totals(self.rows * width + self.columns, self.values, height * width)
        return flat.reshape(height, width)


def transposed(matrix: sp.csr_array) -> Matrix:
    """Dense or sparse, whichever multiplies a vector faster."""
    height, width = matrix.shape
    return matrix.toarray().T if height * width <= _SMALL else matrix.T.tocsr()


def nonzeros(matrix: Any, width: int) -> Entries:
    """Of a dense or a sparse matrix with this many columns; a vector is one row."""
    if sp.issparse(matrix):
        rows, columns, values = Entries.of(matrix.reshape(-1, width).tocsr())
        return Entries(rows, columns, values.astype(float))
    dense = np.asarray(matrix, float).reshape(-1, width)
    rows, columns = dense.nonzero()
    return Entries(rows, columns, dense[rows, columns])


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The keys that differ, in order, and each key's place among them."""
    order = keys.argsort(kind="stable")
    ranked, is_new = keys[order], np.ones(len(keys), bool)
    is_new[1:] = ranked[1:] != ranked[:-1]
    places = np.empty(len(keys), np.intp)
    places[order] = is_new.cumsum() - 1
    return ranked[is_new], places


def merged(rows: Ints, columns: Ints, values: Floats, width: int) -> tuple[Entries, Ints]:
    """Entries in any order, sorted and with those of one place added up; and where each went."""
    keys, places = distinct(rows * width + columns)
    return Entries(*np.divmod(keys, width or 1), totals(places, values, len(keys))), places
