"""Solves nodes on one warm LP, in which tangents stand for the exponential terms.

A tangent holds at every node, so the LP is never rebuilt. Rows and tangents join it when a point
breaks them and leave once they have long been idle.
"""

import math
from collections.abc import Callable

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints, ragged_positions, totals
from gpdesign.engine.presolve import binding_rows, exponent_range
from gpdesign.engine.program import FEASIBLE, Box, Program
from gpdesign.engine.recession import has_improving_ray
from gpdesign.engine.relaxation.certificate import Certificate, certify, proves_infeasible
from gpdesign.engine.relaxation.nodes import NoPoint, Relaxed
from gpdesign.solvers.highs import WARM, Claim, Highs

_STEPS = 1500  # HiGHS hands back after so many, which is when Ctrl-C is seen.
_FEW_ROWS = 150
_NEARLY_BINDING = 1e-3
_IDLE_SOLVES = 12
_SMALLEST_SLOPE = 1e-11
_ROUGH = 3e-4  # Accurate enough for a node that will be split anyway.
_WORTH_CUTTING = 0.1  # Of the most harmful term's harm.
_WORTH_TIDYING = 0.25  # Of the rows.


class TangentLP:
    def __init__(
        self,
        program: Program,
        near: Floats | None = None,
        careful: bool = False,
        stopped: Callable[[], object] = lambda: None,
    ) -> None:
        """`near` is a point close to the optimum. A `careful` LP is scaled, and keeps every row."""
        self._program, self._careful, self._stopped = program, careful, stopped
        self._highs = Highs(**WARM | ({"simplex_scale_strategy": 2} if careful else {}))
        self._highs.set(simplex_iteration_limit=_STEPS)
        width, count = program.width, len(program.shifts)
        self._box, self._reach = program.box.copy(), math.inf
        self._highs.add_columns(*self._box)
        self._highs.add_columns(np.zeros(count), np.full(count, np.inf))
        self._cost, self._constant = program.cost, 0.0
        self._highs.set_cost(program.cost)
        # A tangent is slope * (exponents @ x) - u <= ...; this is its pattern.
        exponents, ends = program.exponents, program.exponents.indptr[1:]
        self._pattern_starts = exponents.indptr + np.arange(count + 1)
        self._pattern_columns = np.insert(exponents.indices, ends, width + np.arange(count))
        self._pattern_values = np.insert(exponents.data, ends, 0)

        # For each LP row: term k has source k, and the program's row r has source count + r.
        self._sources = np.zeros(0, np.intp)
        self._slopes = np.zeros(0)
        self._last_used = np.zeros(0)
        self._solves = 0
        self._present = np.zeros(len(program.limits), bool)
        self._add_first_rows(careful, near)
        self._add_first_tangents(near)

    def _add_first_rows(self, careful: bool, near: Floats | None) -> None:
        program = self._program
        self._needed = needed = binding_rows(program, program.box)
        first = program.is_equality.copy()
        if near is not None:
            first |= needed & (program.excess(near) > -_NEARLY_BINDING)
        for group in (needed & program.has_terms, needed & ~program.has_terms):
            if careful or group.sum() <= _FEW_ROWS:
                first |= group
        self._add_rows(np.flatnonzero(first))
        self._last_used[careful | program.is_equality[first]] = np.inf

    def _add_first_tangents(self, near: Floats | None) -> None:
        program = self._program
        terms = np.arange(len(program.shifts))
        low, high = exponent_range(program, program.box)
        # Terms are scaled to be about 1 at most, or in the middle of their range.
        top = np.clip(0, low, high)
        self._add_tangents(terms, np.exp(np.minimum(top, 20)))
        # These may be all that keeps the LP bounded.
        self._last_used[len(self._last_used) - len(terms) :][np.isinf(high - low)] = np.inf
        if near is None:
            bottom = np.maximum(low, top - 6)
            levels = [np.exp(np.minimum(top + (bottom - top) * part, 20)) for part in (0.35, 0.7)]
        else:
            levels = [program.terms(near) * factor for factor in (0.85, 1.15)]
        self._add_tangents(np.tile(terms, len(levels)), np.concatenate(levels))

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        program, highs = self._program, self._highs
        self._move_to(box)
        if not self._careful:
            highs.set(objective_bound=cutoff - self._constant + 1e-8)
        claim = self._run(seconds)
        self._solves += 1
        if claim is Claim.INFEASIBLE:
            ray = highs.ray()
            if ray is not None and self._is_refuted(box, ray):
                return NoPoint.INFEASIBLE
        elif claim is Claim.UNBOUNDED:
            missing = np.flatnonzero(self._needed & ~self._present)
            if len(missing):
                self._add_rows(missing)
                return self.solve(box, seconds, cutoff)
            if has_improving_ray(program, box):
                return NoPoint.UNBOUNDED
            if self._reach == math.inf:
                # Only the tangents are too few. A fence holds the point while more are added.
                self._reach = program.reach
                return self.solve(box, seconds, cutoff)
        elif claim in (Claim.OPTIMAL, Claim.CUT_OFF):
            self._point, duals = highs.solution()
            point = self._point[: len(program.cost)]
            x = np.minimum(np.maximum(point[: program.width], box.lower), box.upper)
            terms = program.terms(x)
            deficits = terms - point[program.width :]
            return Relaxed(x, self._certify(box, duals), terms, deficits, program.excess(x, terms))
        highs.forget_basis()
        return NoPoint.FAILED

    def _run(self, seconds: float) -> Claim:
        for _ in range(10 + len(self._sources) // 20):
            if (claim := self._highs.run(seconds)) is not Claim.OUT_OF_STEPS or self._stopped():
                break
        return claim

    def _certify(self, box: Box, duals: Floats) -> Certificate:
        return certify(self._program, box, *self._multipliers(duals))

    def _is_refuted(self, box: Box, ray: Floats) -> bool:
        return proves_infeasible(self._program, box, *self._multipliers(ray))

    def _move_to(self, box: Box) -> None:
        if self._reach < math.inf:
            box = box.fenced(self._reach)
        moved = np.flatnonzero((box.lower != self._box.lower) | (box.upper != self._box.upper))
        if not len(moved) and self._solves:
            return
        self._highs.set_bounds(moved, box.lower[moved], box.upper[moved])
        self._box = box.copy()
        if len(self._program.rewards.columns):
            cost, self._constant = self._program.convex_cost(box)
            moved = np.flatnonzero(cost != self._cost)
            self._highs.set_cost(cost[moved], moved)
            self._cost = cost

    def _multipliers(self, duals: Floats) -> tuple[Floats, Floats]:
        """The LP's duals as multipliers of the program's rows and slopes of its terms."""
        used = duals.nonzero()[0]
        self._last_used[used] = np.maximum(self._last_used[used], self._solves)
        count = len(self._program.shifts)
        weights = -duals[used] * self._slopes[used]
        sums = totals(self._sources[used], weights, count + len(self._present))
        return sums[count:], sums[:count]

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        return self._refine(relaxed, exactly, ~self._present)

    def _refine(self, relaxed: Relaxed, exactly: bool, may_join: Bools) -> float:
        program = self._program
        broken = relaxed.excess > (FEASIBLE / 2 if exactly else _ROUGH)
        rows = self._worst_of(np.flatnonzero(broken & may_join), relaxed.excess)
        self._add_rows(rows)
        stakes = program.cost + program.transposed @ (broken & self._present).astype(float)
        harm = relaxed.deficits * stakes[program.width :]
        least = max(
            harm.max(initial=0) * _WORTH_CUTTING, _SMALLEST_SLOPE if exactly else _ROUGH / 10
        )
        terms = np.flatnonzero(harm > least)
        if len(terms):
            # Far above the LP's own guess, a nearer tangent cuts the point off too, more stably.
            guesses = relaxed.terms[terms] - relaxed.deficits[terms]
            self._add_tangents(terms, np.minimum(relaxed.terms[terms], 20 * np.maximum(guesses, 1)))
        return max(relaxed.shortfall, _SMALLEST_SLOPE) if len(rows) or len(terms) else 0.0

    def _worst_of(self, rows: Ints, excess: Floats) -> Ints:
        """Of many broken rows, the worst that each column is in."""
        if len(rows) <= 4:
            return rows
        matrix = self._program.matrix
        rows = rows[np.argsort(excess[rows], kind="stable")]
        counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
        entries, _ = ragged_positions(matrix.indptr[rows], counts)
        worst = np.zeros(matrix.shape[1], np.intp)
        np.maximum.at(worst, matrix.indices[entries], np.repeat(np.arange(len(rows)) + 1, counts))
        return np.asarray(rows[np.unique(worst[worst > 0]) - 1])

    def extend(self, program: Program) -> None:
        added = np.arange(len(self._present), len(program.limits))
        self._program = program
        self._present = np.append(self._present, np.zeros(len(added), bool))
        self._needed = np.append(self._needed, np.ones(len(added), bool))
        self._add_rows(added)

    def tidy(self) -> None:
        idle = self._last_used < self._solves - _IDLE_SOLVES
        if idle.sum() < max(20, _WORTH_TIDYING * len(idle)):
            return
        self._drop(idle)

    def _drop(self, idle: Bools) -> None:
        leaving = np.flatnonzero(idle)
        self._highs.delete_rows(leaving)
        rows = self._sources[leaving] - len(self._program.shifts)
        self._present[rows[rows >= 0]] = False
        self._sources, self._slopes = self._sources[~idle], self._slopes[~idle]
        self._last_used = self._last_used[~idle]

    def _add_rows(self, rows: Ints) -> None:
        if not len(rows):
            return
        program = self._program
        matrix, limits = program.matrix, program.limits[rows]
        firsts = matrix.indptr[rows]
        entries, starts = ragged_positions(firsts, matrix.indptr[rows + 1] - firsts)
        lower = np.where(program.is_equality[rows], limits, -np.inf)
        self._highs.add_rows(lower, limits, starts, matrix.indices[entries], matrix.data[entries])
        self._present[rows] = True
        self._record(rows + len(program.shifts), np.ones(len(rows)))

    def _add_tangents(self, terms: Ints, slopes: Floats) -> None:
        """A tangent to each of these terms, where its value and so its slope is as given."""
        slopes = np.minimum(np.maximum(slopes, _SMALLEST_SLOPE), 1e9)
        firsts = self._pattern_starts[terms]
        counts = self._pattern_starts[terms + 1] - firsts
        entries, starts = ragged_positions(firsts, counts)
        values = self._pattern_values[entries] * np.repeat(slopes, counts)
        values[starts[1:] - 1] = -1
        limits = slopes * (np.log(slopes) - 1 - self._program.shifts[terms])
        self._highs.add_rows(-np.inf, limits, starts, self._pattern_columns[entries], values)
        self._record(terms, slopes)

    def _record(self, sources: Ints, slopes: Floats) -> None:
        self._sources = np.concatenate([self._sources, sources])
        self._slopes = np.concatenate([self._slopes, slopes])
        self._last_used = np.concatenate([self._last_used, np.full(len(sources), self._solves)])
