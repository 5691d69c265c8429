"""Tightens bounds and evens out scales before the search.

In a row `a @ x <= b`, each column obeys a_j x_j <= b - (the least of the other terms in the box).
A term u = exp(z) passes its bounds to z and back. No solution is cut off by either.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints, totals
from gpdesign.core.errors import ModelError
from gpdesign.engine.program import FEASIBLE, Box, Program

_PASSES = 8
_PASSES_FOR_NO_TREE = 2
_WORTH_ANOTHER_PASS = 1e-2


class _Rows:
    """Linear rows `coefficients @ columns <= limits`, as flat lists of entries."""

    def __init__(self, rows: Ints, columns: Ints, coefficients: Floats, height: int) -> None:
        used = coefficients != 0
        self._rows, self._columns = rows[used], columns[used]
        self._coefficients, self._height = coefficients[used], height
        self._rising = self._coefficients > 0

    @staticmethod
    def of(matrix: sp.csr_array, sign: float = 1.0) -> "_Rows":
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return _Rows(rows, matrix.indices, sign * matrix.data, matrix.shape[0])

    def _parts(self, box: Box) -> Floats:
        ends = np.where(self._rising, box.lower[self._columns], box.upper[self._columns])
        return np.asarray(self._coefficients * ends)

    def least(self, box: Box) -> Floats:
        """Each left side's least value within the box."""
        return totals(self._rows, self._parts(box), self._height)

    def tighten(self, limits: Floats, box: Box) -> bool:
        """Narrow the box in place. False if a row cannot hold within it."""
        parts = self._parts(box)
        is_open = np.isinf(parts)
        parts[is_open] = 0
        slack = limits - totals(self._rows, parts, self._height)
        open_counts = totals(self._rows, is_open, self._height)
        if (slack[open_counts == 0] < -FEASIBLE).any():
            return False
        implied = (slack[self._rows] + parts) / self._coefficients
        usable = open_counts[self._rows] == is_open
        above, below = usable & self._rising, usable & ~self._rising
        # Never past the other bound: the row then holds to within its tolerance.
        np.minimum.at(box.upper, self._columns[above], implied[above])
        np.maximum(box.upper, box.lower, out=box.upper)
        np.maximum.at(box.lower, self._columns[below], implied[below])
        np.minimum(box.lower, box.upper, out=box.lower)
        return True


def exponent_range(program: Program, box: Box) -> Box:
    """The least and the greatest logarithm of each term within the box."""
    least = _Rows.of(program.exponents).least(box)
    return Box(program.shifts + least, program.shifts - _Rows.of(program.exponents, -1).least(box))


def greatest_left_sides(program: Program) -> Floats:
    """Each row's left side can be no more than this within the program's box."""
    terms = np.full(len(program.shifts), np.inf)
    box = Box(np.append(program.box.lower, -terms), np.append(program.box.upper, terms))
    return -_Rows.of(program.matrix, -1).least(box)


def binding_rows(program: Program, box: Box) -> Bools:
    """The rows that a point in the box might break."""
    greatest = greatest_left_sides(replace(program, box=box))
    return np.asarray((greatest > program.limits + FEASIBLE / 10) | program.is_equality)


def tightened(program: Program, passes: int = _PASSES) -> Box | None:
    """A box that holds every solution; None if the rows prove that there is none."""
    width, count, domains = program.width, len(program.shifts), program.domains
    full = Box(
        np.append(program.box.lower, np.zeros(count)),
        np.append(program.box.upper, np.full(count, np.inf)),
    )
    box = Box(full.lower[:width], full.upper[:width])
    sides = [(_Rows.of(program.matrix), program.limits)]
    if program.is_equality.any():
        reverse = np.where(program.is_equality, -program.limits, np.inf)
        sides.append((_Rows.of(program.matrix, -1), reverse))
    exponents = _Rows.of(program.exponents)
    for _ in range(passes):
        before = np.concatenate([-box.lower, box.upper])
        if not all(rows.tighten(limits, full) for rows, limits in sides):
            return None
        # The margin keeps a cancellation in the row from cutting off a tiny term.
        ceilings = np.log(full.upper[width:] + 1e-13) - program.shifts
        if not exponents.tighten(ceilings, box):
            return None
        domains.shrink(box)
        if (box.lower > box.upper).any() or np.isposinf(box.lower).any():
            return None
        floors = np.exp(np.minimum(exponents.least(box) + program.shifts, 200))
        full.lower[width:] = floors
        np.maximum(full.upper, full.lower, out=full.upper)
        after = np.concatenate([-box.lower, box.upper])
        if not (after < before - _WORTH_ANOTHER_PASS).any():
            break
    return box.copy()


def costing_at_least(program: Program, bound: float) -> Program:
    """With a proved bound as that of a column, where the cost is one column."""
    costly = np.flatnonzero(program.cost)
    if len(costly) != 1 or costly[0] >= program.width or len(program.rewards.columns):
        return program
    box, factor = program.box.copy(), program.cost[costly[0]]
    side = box.lower if factor > 0 else box.upper
    side[costly] = np.clip(bound / factor, box.lower[costly], box.upper[costly])
    return replace(program, box=box)


def presolved(program: Program) -> Program | None:
    """An equal program with the same rows and x, ready to search; None if it is infeasible."""
    if not program.domains.logarithmic:
        program = _with_even_rows(program)
    has_tree = len(program.domains.columns) or len(program.rewards.columns) or program.families
    box = tightened(program, _PASSES if has_tree else _PASSES_FOR_NO_TREE)
    if box is None:
        return None
    program = replace(program, box=box)
    ends = np.concatenate([side[program.rewards.columns] for side in box])
    if not np.isfinite(ends).all():
        raise ModelError("each variable in a reward needs a lower and an upper bound")
    return program if program.measure.logarithmic else _with_even_cost(program)


def _with_even_rows(program: Program) -> Program:
    matrix = program.matrix
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    linear = matrix.indices < program.width
    sizes = np.zeros(len(program.limits))
    np.maximum.at(sizes, rows[linear], np.abs(matrix.data[linear]))
    sizes = np.where(sizes > 0, sizes, np.abs(program.limits))
    sizes[sizes == 0] = 1
    even = sp.csr_array((matrix.data / sizes[rows], matrix.indices, matrix.indptr), matrix.shape)
    return replace(program, matrix=even, limits=program.limits / sizes)


def _with_even_cost(program: Program) -> Program:
    """Scale the objective, and the terms in it, to about 1 where the optimum is likely to be."""
    width, matrix, rewards = program.width, program.matrix, program.rewards
    low, high = (np.clip(side, -1e30, 1e30) for side in program.box)
    # A convex model's variables are about 1, and in the middle of its box a term may be vast.
    has_middle = (high - low < 1e29) & program.domains.logarithmic
    middle = np.where(has_middle, (low + high) / 2, np.clip(0, low, high))
    # A cost is pushed down, so a vast upper bound that stands for "no limit" says nothing.
    least = np.exp(exponent_range(program, program.box).lower)
    likely = np.minimum(program.terms(middle), np.where(least > 0, 30 * least, np.inf))
    sizes = np.where(program.cost[width:] > 0, likely, 1.0).clip(1e-30)
    factors = np.append(np.ones(width), sizes)
    cost = program.cost * factors
    scale = max(np.abs(cost).max(initial=0), rewards.values(middle).max(initial=0)) or 1.0
    data = matrix.data * factors[matrix.indices]
    return replace(
        program,
        shifts=program.shifts - np.log(sizes),
        matrix=sp.csr_array((data, matrix.indices, matrix.indptr), matrix.shape),
        cost=cost / scale,
        rewards=replace(rewards, weights=rewards.weights / scale),
        measure=replace(program.measure, scale=program.measure.scale * float(scale)),
    )
