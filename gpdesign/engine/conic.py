"""Solves nodes with Clarabel, ECOS or SCS. The matrices are built once; nodes move only bounds."""

import math
import signal
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.engine.certificate import certify, proves_infeasible
from gpdesign.engine.nodes import NoPoint, Relaxed
from gpdesign.engine.program import Box, Program


@dataclass(frozen=True)
class _Cones:
    """`limits - matrix @ point` lies in a zero cone, an orthant and exponential cones."""

    matrix: sp.csc_array
    zeros: int
    orthant: int
    exponentials: int


# Each gives its last point, its duals, and whether it holds the problem to be infeasible.
_Answer = tuple[Floats, Floats, bool]


def _clarabel(cones: _Cones, cost: Floats, limits: Floats, seconds: float) -> _Answer:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
    kinds = [clarabel.ZeroConeT(cones.zeros), clarabel.NonnegativeConeT(cones.orthant)]
    kinds += [clarabel.ExponentialConeT()] * cones.exponentials
    quadratic, matrix = sp.csc_matrix((len(cost), len(cost))), sp.csc_matrix(cones.matrix)
    answer = clarabel.DefaultSolver(quadratic, cost, matrix, limits, kinds, settings).solve()
    return np.array(answer.x), np.array(answer.z), "PrimalInfeasible" in str(answer.status)


def _ecos(cones: _Cones, cost: Floats, limits: Floats, seconds: float) -> _Answer:
    import ecos

    # ECOS wants the last two entries of each exponential cone the other way round.
    order = np.arange(len(limits))
    triples = order[cones.zeros + cones.orthant :].reshape(-1, 3)
    triples[:] = triples[:, [0, 2, 1]]
    matrix, limits, zeros = sp.csc_matrix(cones.matrix[order]), limits[order], cones.zeros
    answer = ecos.solve(
        cost,
        matrix[zeros:],
        limits[zeros:],
        {"l": cones.orthant, "q": [], "e": cones.exponentials},
        *((matrix[:zeros], limits[:zeros]) if zeros else ()),
        verbose=False,
    )
    duals = np.concatenate([answer["y"], answer["z"]])[order]
    return answer["x"], duals, answer["info"]["exitFlag"] in (1, 11)


def _scs(cones: _Cones, cost: Floats, limits: Floats, seconds: float) -> _Answer:
    import scs

    answer = scs.SCS(
        {"A": sp.csc_matrix(cones.matrix), "b": limits, "c": cost},
        {"z": cones.zeros, "l": cones.orthant, "ep": cones.exponentials},
        verbose=False,
        eps_abs=1e-7,
        eps_rel=1e-7,
        max_iters=10_000,
        time_limit_secs=max(seconds, 1e-3) if np.isfinite(seconds) else 0.0,
    ).solve()
    if answer["info"]["status_val"] == scs.SIGINT:
        # SCS takes Ctrl-C for itself while it runs; hand it on.
        signal.raise_signal(signal.SIGINT)
    return answer["x"], answer["y"], "infeasible" in answer["info"]["status"]


CONIC_SOLVERS: dict[str, Callable[[_Cones, Floats, Floats, float], _Answer]] = {
    "clarabel": _clarabel,
    "ecos": _ecos,
    "scs": _scs,
}


def is_installed(solver: str) -> bool:
    return find_spec(solver) is not None


class ConicSolver:
    def __init__(self, program: Program, name: str) -> None:
        self._solve = CONIC_SOLVERS[name]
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

    def _cones_for(self, bounded: np.ndarray) -> _Cones:
        if self._bounded is None or (bounded != self._bounded).any():
            program = self._program
            bounds = sp.vstack([-self._identity, self._identity], format="csr")[bounded]
            matrix = sp.vstack([program.matrix[self._order], bounds, self._triples], format="csc")
            zeros = int(program.is_equality.sum())
            orthant = len(program.limits) - zeros + int(bounded.sum())
            self._cones = _Cones(matrix, zeros, orthant, len(program.shifts))
            self._bounded = bounded
        return self._cones

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        program = self._program
        bounds = np.concatenate([-box.lower, box.upper])
        bounded = np.isfinite(bounds)
        limits = [program.limits[self._order], bounds[bounded], self._triple_limits.ravel()]
        cones, cost = self._cones_for(bounded), program.convex_cost(box)[0]
        point, duals, infeasible = self._solve(cones, cost, np.concatenate(limits), seconds)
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

    def refine(self, relaxed: Relaxed, exactly: bool) -> bool:
        return False

    def tidy(self) -> None:
        pass
