"""Cuts as plain arrays, since SciPy's overhead would outlast the solve of a node."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gpdesign.core.arrays import Bools, Floats, Ints


class Cuts(NamedTuple):
    """Rows `entries @ columns <= limits`, as flat lists in the order of the rows."""

    rows: Ints
    columns: Ints
    entries: Floats
    limits: Floats

    @staticmethod
    def none() -> "Cuts":
        return Cuts(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))

    @staticmethod
    def of_table(columns: Ints, entries: Floats, limits: Floats) -> "Cuts":
        """From a row of columns and one of entries for each cut, padded with zero entries."""
        rows, places = np.nonzero(entries)
        return Cuts(rows, columns[rows, places], entries[rows, places], limits)

    def joined(self, more: "Cuts") -> "Cuts":
        more = more._replace(rows=more.rows + len(self.limits))
        return Cuts(*(np.concatenate(pair) for pair in zip(self, more, strict=True)))

    def keeping(self, is_kept: Bools) -> "Cuts":
        own, numbers = is_kept[self.rows], np.cumsum(is_kept) - 1
        return Cuts(
            numbers[self.rows[own]], self.columns[own], self.entries[own], self.limits[is_kept]
        )


def padded(owners: Ints, count: int, values: NDArray[Any], filler: float = 0) -> NDArray[Any]:
    """Values in the order of their owners as a table, with a row for each of `count` owners."""
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)
    table = np.full((count, places.max(initial=-1) + 1), filler, values.dtype)
    table[owners, places] = values
    return table


def tabled(matrix: sp.csr_array) -> tuple[Ints, Floats]:
    """The columns and the entries of each row, padded with zeros."""
    count = matrix.shape[0]
    owners = np.repeat(np.arange(count), np.diff(matrix.indptr))
    return padded(owners, count, matrix.indices), padded(owners, count, matrix.data)
