"""A program within a box as smooth functions of its free columns, with their derivatives.

Row 0 is the objective, and each other row is f(x) <= 0 or f(x) = 0; the box's sides come last. A
posynomial row is taken as its logarithm, which is nearly linear far from the optimum.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, ragged_positions, totals
from gpdesign.engine.presolve import binding_rows
from gpdesign.engine.program import Box, Program

_FIXED = 1e-11


class Values(NamedTuple):
    rows: Floats
    shares: Floats
    """For each term of each row, the row's derivative by the term's logarithm."""


class SmoothRows:
    def __init__(self, program: Program, box: Box) -> None:
        width, is_free = program.width, box.upper - box.lower > _FIXED
        self._free, self._held = np.flatnonzero(is_free), np.where(is_free, 0, box.lower)
        self._kept, self._height = np.flatnonzero(binding_rows(program, box)), len(program.limits)
        self.box = Box(box.lower[is_free], box.upper[is_free])
        sides = np.concatenate([-self.box.lower, self.box.upper])
        identity = sp.eye_array(width, len(program.cost), format="csr")[self._free]
        walls = sp.vstack([-identity, identity], format="csr")[np.isfinite(sides)]
        objective = sp.csr_array(program.convex_cost(box)[0][None])
        matrix = sp.vstack([objective, program.matrix[self._kept], walls], format="csr")
        limits = np.concatenate([[0], program.limits[self._kept], sides[np.isfinite(sides)]])
        self.is_equality = np.zeros(len(limits), bool)
        self.is_equality[1 : len(self._kept) + 1] = program.is_equality[self._kept]

        self._limits = limits - matrix[:, :width] @ self._held
        self._linear, terms = matrix[:, self._free], matrix[:, width:]
        terms.eliminate_zeros()
        self.exponents = program.exponents[:, self._free].sorted_indices()
        self._shifts = program.shifts + program.exponents @ self._held
        counts = np.diff(terms.indptr)
        self.is_log = (counts > 0) & (np.diff(self._linear.indptr) == 0) & (self._limits > 0)
        self._curved, self._starts = np.flatnonzero(counts), terms.indptr[:-1][counts > 0]
        self._owners = np.repeat(np.arange(len(self._curved)), counts[counts > 0])
        self._rows, self._terms = self._curved[self._owners], terms.indices
        self._scales = np.where(self.is_log, self._limits, 1.0)
        self._logs = np.log(terms.data / self._scales[self._rows])
        self._limits[self.is_log] = 0
        self._lay_out_jacobian()

    def _lay_out_jacobian(self) -> None:
        linear, exponents, (height, width) = (
            self._linear.tocoo(),
            self.exponents,
            self._linear.shape,
        )
        counts = np.diff(exponents.indptr)[self._terms]
        entries, _ = ragged_positions(exponents.indptr[self._terms], counts)
        self._sources = np.repeat(np.arange(len(counts)), counts)
        self._powers = exponents.data[entries]
        rows = np.concatenate([linear.row, self._rows[self._sources]]).astype(np.intp)
        columns = np.concatenate([linear.col, exponents.indices[entries]])
        keys, places = np.unique(rows * width + columns, return_inverse=True)
        self._constant = totals(places[: linear.nnz], linear.data, len(keys))
        self._targets = places[linear.nnz :]
        starts = np.searchsorted(keys, np.arange(height + 1) * width)
        self.jacobian = sp.csr_array((self._constant.copy(), keys % width, starts), (height, width))
        """At the values last given to `differentiate`."""

    def at(self, x: Floats) -> Values:
        rows = self._linear @ x - self._limits
        logs = (self.exponents @ x + self._shifts)[self._terms] + self._logs
        if not len(logs):
            return Values(rows, logs)
        is_log = self.is_log[self._curved]
        tops = np.maximum.reduceat(logs, self._starts) * is_log
        sizes = np.exp(logs - tops[self._owners])
        sums = np.add.reduceat(sizes, self._starts)
        divisors = np.where(is_log, sums, 1.0)
        rows[self._curved] += np.where(is_log, tops + np.log(divisors), sums)
        return Values(rows, sizes / divisors[self._owners])

    def differentiate(self, values: Values) -> None:
        parts = values.shares[self._sources] * self._powers
        self.jacobian.data[:] = self._constant + totals(self._targets, parts, len(self._constant))

    def slopes(self, values: Values, multipliers: Floats) -> Floats:
        """The Lagrangian's derivative by the logarithm of each term."""
        return totals(self._terms, values.shares * multipliers[self._rows], len(self._shifts))

    def program_point(self, x: Floats) -> Floats:
        point = self._held.copy()
        point[self._free] = x
        return point

    def program_multipliers(self, multipliers: Floats) -> Floats:
        """Those of the program's own rows, which are sums and not their logarithms."""
        own = np.zeros(self._height)
        own[self._kept] = (multipliers / self._scales)[1 : len(self._kept) + 1]
        return own
