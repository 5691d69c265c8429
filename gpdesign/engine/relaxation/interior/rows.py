"""A program within a box as smooth functions of its free columns, with their derivatives.

Row 0 is the objective. The equalities f(x) = 0 follow, then the inequalities f(x) <= 0, and last
the box's sides. A posynomial row is taken as its logarithm, which is nearly linear far from the
optimum.

For several programs side by side, which differ in the values of held columns, each vector here
and in `path` is a table with a row for each.
"""

import math
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints, ragged_positions, totals
from gpdesign.engine.presolve import binding_rows
from gpdesign.engine.program import Box, Program
from gpdesign.solvers.entries import Entries, merged

_FIXED = 1e-11


class Settings(NamedTuple):
    """Values at which some columns are held, with a row for each program."""

    columns: Ints
    values: Floats


class Values(NamedTuple):
    rows: Floats
    shares: Floats
    """For each term of each row, the row's derivative by the term's logarithm."""


class SmoothRows:
    def __init__(self, program: Program, box: Box, settings: Settings | None = None) -> None:
        """The box must hold all the `settings`."""
        self._is_free = is_free = box.upper - box.lower > _FIXED
        self._held = np.where(is_free, 0, box.lower)
        if settings:
            is_free[settings.columns] = False
            self._held = np.tile(self._held, (len(settings.values), 1))
            self._held[:, settings.columns] = settings.values
        self.programs = self._held.shape[:-1]
        self.box = Box(box.lower[is_free], box.upper[is_free])
        equalities = program.is_equality.nonzero()[0]
        others = (binding_rows(program, box) & ~program.is_equality).nonzero()[0]
        self._kept, self._given = np.concatenate([equalities, others]), len(program.limits)
        self.inequalities = slice(1 + len(equalities), None)
        entries, limits = self._stacked(program, box)
        self.height, self.width, self.terms = len(limits), len(self.box.lower), len(program.shifts)

        is_linear = entries.columns < program.width
        linear, held = self._without_held(entries.where(is_linear), self.height)
        exponents, shifts = self._without_held(Entries.of(program.exponents), self.terms)
        self._rows, columns, weights = entries.where(~is_linear & (entries.values != 0))
        self._terms, limits = columns - program.width, limits - held
        counts = np.bincount(self._rows, minlength=self.height)
        self.is_log: Bools = (counts > 0) & (np.atleast_2d(limits) > 0).all(axis=0)
        self.is_log[linear.rows] = False
        self._curved = counts.nonzero()[0]
        self._is_log, counts = self.is_log[self._curved], counts[self._curved]
        self._starts, self._owners = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
        self._scales = np.where(self.is_log, limits, 1.0)
        self._limits = np.where(self.is_log, 0, limits)
        self._logs = np.log(weights / self._scales.take(self._rows, -1))
        self._logs += (program.shifts + shifts).take(self._terms, -1)
        firsts = self.terms * np.arange(math.prod(self.programs))
        self._of_slopes = (firsts[:, None] + self._terms).ravel()
        both = Entries.stacked((0, exponents), (self.terms, linear))
        self._affine = both.matrix(self.terms + self.height, self.width)
        self._lay_out_derivatives(both, exponents.starts(self.terms))

    def _stacked(self, program: Program, box: Box) -> tuple[Entries, Floats]:
        """All the rows over the program's columns and terms, and their limits."""
        cost, sides = program.convex_cost(box)[0], np.concatenate([-self.box.lower, self.box.upper])
        costly, walls = cost.nonzero()[0], np.isfinite(sides).nonzero()[0]
        free = self._is_free.nonzero()[0]
        signs = np.where(walls < len(free), -1.0, 1.0)
        walled = np.concatenate([free, free])[walls]
        entries = Entries.stacked(
            (0, Entries(0 * costly, costly, cost[costly])),
            (1, Entries.of(program.matrix, self._kept)),
            (1 + len(self._kept), Entries(np.arange(len(walls)), walled, signs)),
        )
        return entries, np.concatenate([[0], program.limits[self._kept], sides[walls]])

    def _without_held(self, entries: Entries, height: int) -> tuple[Entries, Floats]:
        """The entries of the free columns, and what the others add to each row."""
        if self.width == len(self._is_free):
            return entries, np.zeros((*self.programs, height))
        rows, columns, values = entries.where(self._is_free[entries.columns])
        places = self._is_free.cumsum() - 1
        held = entries.matrix(height, len(places)) @ self._held.T
        return Entries(rows, places[columns], values), held.T

    def _lay_out_derivatives(self, affine: Entries, starts: Ints) -> None:
        counts = (starts[1:] - starts[:-1])[self._terms]
        powers, _ = ragged_positions(starts[self._terms], counts)
        sources = np.arange(len(counts)).repeat(counts)
        self.pattern, places = merged(
            np.concatenate([affine.rows, self.terms + self._rows[sources]]),
            np.concatenate([affine.columns, affine.columns[powers]]),
            np.concatenate([affine.values, np.zeros(len(powers))]),
            self.width,
        )
        """Of the terms' logarithms and then of the rows, with the parts that never change."""
        spread = Entries(sources, places[len(affine.rows) :], affine.values[powers])
        self._spread = spread.matrix(len(counts), len(self.pattern.rows)).T

    def at(self, x: Floats) -> Values:
        affine = (self._affine @ x.T).T
        rows = affine[..., self.terms :] - self._limits
        logs = affine.take(self._terms, -1) + self._logs
        if not logs.size:
            return Values(rows, logs)
        tops = np.maximum.reduceat(logs, self._starts, -1) * self._is_log
        sizes = np.exp(logs - tops.take(self._owners, -1))
        sums = np.add.reduceat(sizes, self._starts, -1)
        divisors = np.where(self._is_log, sums, 1.0)
        rows.T[self._curved] += np.where(self._is_log, tops + np.log(divisors), sums).T
        return Values(rows, sizes / divisors.take(self._owners, -1))

    def derivatives(self, values: Values) -> Floats:
        """In the order of `pattern`."""
        return np.asarray(self.pattern.values + (self._spread @ values.shares.T).T)

    def slopes(self, values: Values, multipliers: Floats) -> Floats:
        """The Lagrangian's derivative by the logarithm of each term."""
        parts = values.shares * multipliers.take(self._rows, -1)
        slopes = totals(self._of_slopes, parts.ravel(), math.prod(self.programs) * self.terms)
        return slopes.reshape(*self.programs, self.terms)

    def program_point(self, x: Floats) -> Floats:
        point = self._held.copy()
        point[..., self._is_free] = x
        return point

    def program_multipliers(self, multipliers: Floats) -> Floats:
        """Those of the program's own rows, which are sums and not their logarithms."""
        own = np.zeros((*self.programs, self._given))
        own[..., self._kept] = (multipliers / self._scales)[..., 1 : len(self._kept) + 1]
        return own
