"""Any geometric program as a model in waves. A last column is at least its objective.

For a term c exp(z) and any slope s > 0, c exp(z) >= s (z + 1 - log(s / c)), so each row's tangent
is valid whatever slopes it takes. Where terms alone make up the row, slopes that add up to its
limit give the tangent to its logarithm, which is deeper.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.engine.presolve import binding_rows
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import WIDEST_LOGARITHM
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.waves.choices import Choices
from gpdesign.solvers.vertices import Cuts

_LARGEST_EXPONENT = 50.0


class ProgramRows:
    """The last column counts in `unit`s. Without a solution, the cost must have no terms."""

    def __init__(self, incumbent: BestPoint, bound: float, unit: float) -> None:
        self._incumbent, self._unit, program = incumbent, unit, incumbent.program
        lower, upper = program.box.fenced(WIDEST_LOGARITHM)
        most = incumbent.value
        if incumbent.best is None:
            most = WIDEST_LOGARITHM * np.abs(program.cost).sum()
        # Well below the bound, so that this side never binds and leaves the steps without an aim.
        self.box = Box(np.r_[lower, bound / unit - 1, 1], np.r_[upper, most / unit, 1])
        discrete = program.domains.columns
        self.choices = Choices(
            np.eye(program.width + 2)[discrete],
            program.domains,
            Box(program.box.lower[discrete], program.box.upper[discrete]),
            program.are_derived(),
        )
        ends = sp.csr_array(np.column_stack([0 * program.shifts, program.shifts]))
        self._exponents = sp.hstack([program.exponents, ends], format="csr")
        self._transposed = self._exponents.T.tocsr()
        self._read(program)

    def _read(self, program: Program) -> None:
        kept, width = binding_rows(program, program.box), program.width
        matrix, limits, equal = (
            program.matrix[kept],
            program.limits[kept],
            program.is_equality[kept],
        )
        cost = sp.csr_array(program.cost[None] / self._unit)
        matrix = sp.vstack([matrix, -matrix[equal], cost], format="csr")
        self._limits = np.concatenate([limits, -limits[equal], [0]])
        ends = np.column_stack([0 * self._limits, -self._limits])
        ends[-1, 0] = -1
        self._linear = np.hstack([matrix[:, :width].toarray(), ends])
        self._weights = matrix[:, width:].toarray()
        self._whole = sp.hstack([sp.csr_array(self._linear), matrix[:, width:]], format="csr")
        self._is_sum = ~self._linear[:, :-1].any(axis=1) & (self._limits > 0)

    def oracle(self, limits: Floats) -> Callable[[Floats], Cuts]:
        return partial(self._deepest, limits)

    def _deepest(self, limits: Floats, points: Floats) -> Cuts:
        across = np.ascontiguousarray(points.T)
        logs = np.minimum(self._exponents @ across, _LARGEST_EXPONENT)
        terms = np.exp(logs)
        worst = (self._whole @ np.concatenate([across, terms])).argmax(axis=0)
        slopes = self._weights.take(worst, axis=0).T * terms
        is_sum, limit = self._is_sum[worst], self._limits[worst]
        factors = np.where(is_sum, limit / slopes.sum(axis=0), 1)
        slopes *= factors
        rows = -self._linear.take(worst, axis=0) - (self._transposed @ slopes).T
        rows[:, -1] -= (slopes * (1 - np.log(factors) - logs)).sum(axis=0)
        rows /= np.where(is_sum, limit, 1)[:, None]
        cuts = Cuts(rows, -np.vecdot(rows, points), np.zeros(len(points), np.intp))
        return self.choices.or_a_limit(cuts, points, limits)

    def has_every_row(self, point: Floats, margin: float) -> bool:
        incumbent, known = self._incumbent, self._incumbent.program
        if known.families:
            x = point[: known.width]
            incumbent.separate(x, margin + float(known.excess(x).max(initial=0)))
        return self.keeps_up(known)

    def keeps_up(self, known: Program) -> bool:
        """Whether no row has joined the program since it was `known`. Any that has is read."""
        if self._incumbent.program is not known:
            self._read(self._incumbent.program)
        return self._incumbent.program is known
