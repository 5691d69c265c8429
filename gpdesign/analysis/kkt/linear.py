"""Linear algebra for the analyses: null spaces, and an LP that is solved again and again."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.plant.hooks import Unfinished, require_time
from gpdesign.solvers.highs import WARM, Claim, Highs

_ZERO = 1e-12
_DOUBTFUL = 1e-6
_SETTLED = (Claim.OPTIMAL, Claim.INFEASIBLE)
_LENIENT = {
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-9,
    "simplex_scale_strategy": 2,
}


class NullSpace(NamedTuple):
    basis: sp.csr_array
    """Orthonormal columns."""
    is_doubtful: bool
    """Whether it has a direction that the matrix sends nearly, but not quite, to zero."""


def null_space(matrix: sp.csr_array, monitor: Monitor) -> NullSpace:
    """Columns that a row fixes by itself go first; the rest fall into small dense blocks."""
    matrix = sp.csr_array(matrix, copy=True)
    matrix.eliminate_zeros()
    pattern = (matrix != 0).astype(float)
    is_open = np.ones(matrix.shape[1], bool)
    while (fixed := is_open & (pattern.T @ (pattern @ is_open == 1) > 0)).any():
        is_open &= ~fixed
    columns = np.flatnonzero(is_open)
    rest, links = matrix[:, columns].tocsc(), pattern[:, columns]
    count, labels = connected_components(links.T @ links, directed=False)
    order = np.argsort(labels, kind="stable")
    blocks, is_doubtful = [sp.coo_array((0, 0))], False
    for members in np.split(order, np.cumsum(np.bincount(labels))[:-1]) if count else ():
        require_time(monitor)
        block = rest[:, members].tocsr()
        basis, sizes = _dense_null_space(block[np.diff(block.indptr) > 0].toarray())
        blocks.append(basis)
        is_doubtful |= bool((sizes > _ZERO).any())
    placed = sp.eye_array(len(is_open), format="csc")[:, columns[order]]
    basis = placed @ sp.block_diag([sp.coo_array(block) for block in blocks])
    return NullSpace(sp.csr_array(basis), is_doubtful)


def _dense_null_space(rows: Floats) -> tuple[Floats, Floats]:
    """Its basis, and the singular value of each direction."""
    width = rows.shape[1]
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    square = np.vstack([rows, np.zeros((max(width - len(rows), 0), width))])
    _, sizes, directions = np.linalg.svd(square, full_matrices=False)
    basis = directions[sizes < _DOUBTFUL].T
    return np.where(np.abs(basis) > _ZERO, basis, 0), sizes[sizes < _DOUBTFUL]


def scaled(matrix: sp.csr_array, rows: Floats, columns: Floats) -> sp.csr_array:
    return sp.csr_array(sp.diags_array(rows) @ matrix @ sp.diags_array(columns))


def row_sizes(matrix: sp.csr_array) -> Floats:
    """The largest magnitude in each row."""
    sizes = np.zeros(matrix.shape[0])
    owners = np.repeat(np.arange(len(sizes)), np.diff(matrix.indptr))
    np.maximum.at(sizes, owners, np.abs(matrix.data))
    return sizes


class WarmLP:
    """Minimises a bounded cost, each time from the last basis."""

    def __init__(self, lower: Floats, upper: Floats, monitor: Monitor) -> None:
        self._highs, self._monitor = Highs(**WARM), monitor
        self._highs.add_columns(lower, upper)
        self.set_cost, self.reduced_costs = self._highs.set_cost, self._highs.reduced_costs

    def add_rows(self, rows: sp.csr_array, limits: Floats, is_equality: Bools | bool) -> None:
        self._highs.add_matrix(np.where(is_equality, limits, -np.inf), limits, rows)

    def set_limits(self, rows: Ints, limits: Floats, is_equality: Bools) -> None:
        for row, limit, equal in zip(rows.tolist(), limits.tolist(), is_equality, strict=True):
            self._highs.set_row_bounds(row, limit if equal else -np.inf, limit)

    def solve(self) -> Floats | None:
        """The best point; None if there is no point at all."""
        if (claim := self._run()) not in _SETTLED:
            # Data that are off by about the tolerance can leave the simplex method undecided.
            self._highs.forget_basis()
            self._highs.set(**_LENIENT)
            claim = self._run()
            self._highs.set(**WARM)
        if claim not in _SETTLED:
            require_time(self._monitor)
            raise Unfinished("the LP solver failed")
        return None if claim is Claim.INFEASIBLE else self._highs.solution()[0]

    def point(self) -> Floats:
        """The best point of an LP that is known to have one."""
        if (point := self.solve()) is None:
            raise Unfinished("the LP solver failed")
        return point

    def _run(self) -> Claim:
        require_time(self._monitor)
        return self._highs.run(self._monitor.remaining)
