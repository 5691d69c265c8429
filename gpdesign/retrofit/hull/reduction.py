"""A program within a narrow box, made as small and as tight as the box allows.

Fixed columns go, and rows that the box satisfies. In a row `a @ x <= b` that the box can break by
at most e, a binary's coefficient beyond e is slack: cut to e, it allows the same whole solutions
and fewer fractional ones (Savelsbergh, 1994). That gives each hull the volumes of this box.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.engine.presolve import greatest_left_sides, presolved
from gpdesign.engine.program import FEASIBLE, Box, Program


class Reduced(NamedTuple):
    """`program` has the `free` columns. The others are at their values in `rest`."""

    program: Program
    free: Ints
    rest: Floats

    def whole(self, x: Floats) -> Floats:
        point = self.rest.copy()
        point[self.free] = x
        return point


def reduced(original: Program) -> Reduced | None:
    """None if it is infeasible."""
    with np.errstate(invalid="ignore", over="ignore"):
        if (program := presolved(original)) is None:
            return None
        excess = greatest_left_sides(program) - program.limits
    program = _with_tight_binaries(program, excess)
    is_free = program.box.lower < program.box.upper
    is_free[program.exponents.indices] = is_free[program.rewards.columns] = True
    free, place = np.flatnonzero(is_free), np.cumsum(is_free) - 1
    rest = np.append(np.where(is_free, 0, program.box.lower), 0 * program.shifts)
    columns = np.append(free, program.width + np.arange(len(program.shifts)))
    matrix, limits = program.matrix[:, columns], program.limits - program.matrix @ rest
    is_empty = np.diff(matrix.indptr) == 0
    if (np.where(program.is_equality, abs(limits), -limits)[is_empty] > FEASIBLE).any():
        return None
    rows = np.flatnonzero(~is_empty & (program.is_equality | ~(excess <= 0)))
    domains, measure = program.domains.without(np.flatnonzero(~is_free)), program.measure
    smaller = replace(
        program,
        exponents=program.exponents[:, free],
        matrix=matrix[rows],
        limits=limits[rows],
        is_equality=program.is_equality[rows],
        cost=program.cost[columns],
        rewards=replace(program.rewards, columns=place[program.rewards.columns]),
        box=Box(program.box.lower[free], program.box.upper[free]),
        domains=replace(domains, columns=place[domains.columns]),
        measure=replace(
            measure, offset=measure.offset + measure.scale * float(program.cost @ rest)
        ),
    )
    return Reduced(smaller, free, rest[: program.width])


def _with_tight_binaries(program: Program, excess: Floats) -> Program:
    matrix, (low, high) = program.matrix, program.box
    is_binary, whole = np.zeros(matrix.shape[1], bool), program.domains.columns
    is_binary[whole] = (low[whole] == 0) & (high[whole] == 1)
    rows = np.repeat(np.arange(len(excess)), np.diff(matrix.indptr))
    may_cut = is_binary[matrix.indices] & (~program.is_equality & (excess > 0))[rows]
    cuts = np.where(may_cut, np.maximum(np.abs(matrix.data) - excess[rows], 0), 0)
    data = matrix.data - np.sign(matrix.data) * cuts
    return replace(
        program,
        matrix=sp.csr_array((data, matrix.indices, matrix.indptr), matrix.shape),
        limits=program.limits - totals(rows, cuts * (data > 0), len(excess)),
    )
