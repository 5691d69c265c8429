"""Solves nodes with Clarabel, ECOS or SCS. The matrices are built once; nodes move only bounds."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import certify, proves_infeasible
from gpdesign.engine.relaxation.nodes import NoPoint, Relaxed
from gpdesign.solvers.conic import CONIC_SOLVERS, EXPONENTIAL, Cones


class ConicSolver:
    def __init__(
        self, program: Program, name: str, stopped: Callable[[], object] = lambda: None
    ) -> None:
        self._solve, self._stopped = CONIC_SOLVERS[name], stopped
        self.extend(program)

    def extend(self, program: Program) -> None:
        self._program = program
        count, total = len(program.shifts), len(program.cost)
        self._order = np.argsort(~program.is_equality, kind="stable")
        self._identity = sp.eye_array(program.width, total, format="csr")
        exponents = sp.hstack([program.exponents, sp.csr_array((count, count))])
        triples = sp.vstack(
            [
                -exponents,
                sp.csr_array((count, total)),
                -sp.eye_array(count, total, k=program.width),
            ],
            format="csr",
        )
        self._triples = triples[np.arange(3 * count).reshape(3, count).T.ravel()]
        self._triple_limits = np.column_stack([program.shifts, np.ones(count), np.zeros(count)])
        self._bounded: np.ndarray | None = None

    def _cones_for(self, bounded: np.ndarray) -> Cones:
        if self._bounded is None or (bounded != self._bounded).any():
            program = self._program
            bounds = sp.vstack([-self._identity, self._identity], format="csr")[bounded]
            matrix = sp.vstack([program.matrix[self._order], bounds, self._triples], format="csc")
            zeros = int(program.is_equality.sum())
            orthant = len(program.limits) - zeros + int(bounded.sum())
            self._cones = Cones(matrix, zeros, orthant, np.full(len(program.shifts), EXPONENTIAL))
            self._bounded = bounded
        return self._cones

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        program = self._program
        bounds = np.concatenate([-box.lower, box.upper])
        bounded = np.isfinite(bounds)
        limits = [program.limits[self._order], bounds[bounded], self._triple_limits.ravel()]
        cones, cost = self._cones_for(bounded), program.convex_cost(box)[0]
        point, duals, infeasible = self._solve(
            cones, cost, np.concatenate(limits), seconds, self._stopped
        )
        if not np.isfinite(duals).all():
            return NoPoint.FAILED
        multipliers = np.empty(len(self._order))
        multipliers[self._order] = duals[: len(self._order)]
        slopes = -duals[cones.zeros + cones.orthant :: 3]
        if infeasible:
            proved = proves_infeasible(program, box, multipliers, slopes)
            return NoPoint.INFEASIBLE if proved else NoPoint.FAILED
        if not np.isfinite(point).all():
            return NoPoint.FAILED
        x = np.clip(point[: program.width], *box)
        terms = program.terms(x)
        certificate = certify(program, box, multipliers, slopes)
        return Relaxed(x, certificate, terms, np.zeros(len(terms)), program.excess(x, terms))

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        return 0.0

    def tidy(self) -> None:
        pass
