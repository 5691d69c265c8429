"""The one set-up of each conic solver: Clarabel, ECOS and SCS."""

import signal
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats

EXPONENTIAL, SECOND_ORDER = 0.0, 0.5


@dataclass(frozen=True)
class Cones:
    """`limits - matrix @ point` lies in a zero cone, an orthant and cones of three dimensions."""

    matrix: sp.csc_array
    zeros: int
    orthant: int
    triples: Floats
    """For each: `EXPONENTIAL` or, for Clarabel alone, `SECOND_ORDER` or a power cone's power."""


# The last point, the duals, and whether the solver holds the problem to be infeasible.
_Answer = tuple[Floats, Floats, bool]
_Stopped = Callable[[], object]  # Only Clarabel can ask; the others catch Ctrl-C themselves.


def by_clarabel(
    cones: Cones,
    cost: Floats,
    limits: Floats,
    seconds: float,
    stopped: _Stopped = lambda: None,
    *,
    tolerance: float = 1e-9,
) -> _Answer:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    kinds = [clarabel.ZeroConeT(cones.zeros), clarabel.NonnegativeConeT(cones.orthant)]
    named = {EXPONENTIAL: clarabel.ExponentialConeT(), SECOND_ORDER: clarabel.SecondOrderConeT(3)}
    kinds += [named.get(power) or clarabel.PowerConeT(power) for power in cones.triples.tolist()]
    quadratic, matrix = sp.csc_matrix((len(cost), len(cost))), sp.csc_matrix(cones.matrix)
    solver = clarabel.DefaultSolver(quadratic, cost, matrix, limits, kinds, settings)
    solver.set_termination_callback(lambda _: bool(stopped()))
    answer = solver.solve()
    return np.array(answer.x), np.array(answer.z), "PrimalInfeasible" in str(answer.status)


def _ecos(cones: Cones, cost: Floats, limits: Floats, seconds: float, _: _Stopped) -> _Answer:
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
        {"l": cones.orthant, "q": [], "e": len(cones.triples)},
        *((matrix[:zeros], limits[:zeros]) if zeros else ()),
        verbose=False,
    )
    duals = np.concatenate([answer["y"], answer["z"]])[order]
    return answer["x"], duals, answer["info"]["exitFlag"] in (1, 11)


def _scs(cones: Cones, cost: Floats, limits: Floats, seconds: float, _: _Stopped) -> _Answer:
    import scs

    answer = scs.SCS(
        {"A": sp.csc_matrix(cones.matrix), "b": limits, "c": cost},
        {"z": cones.zeros, "l": cones.orthant, "ep": len(cones.triples)},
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


def is_installed(solver: str) -> bool:
    return find_spec(solver) is not None


CONIC_SOLVERS: dict[str, Callable[[Cones, Floats, Floats, float, _Stopped], _Answer]] = {
    "clarabel": by_clarabel,
    "ecos": _ecos,
    "scs": _scs,
}
