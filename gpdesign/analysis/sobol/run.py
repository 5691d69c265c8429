"""First-order and total Sobol indices, from a sweep and SciPy's estimator."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import sobol_indices

from gpdesign.analysis.sobol.result import CONFIDENCE, Index, Sobol
from gpdesign.analysis.sobol.sampling import SaltelliSampling
from gpdesign.analysis.sweeps.execution import Execution, RowCallback
from gpdesign.analysis.sweeps.plan import make_plan
from gpdesign.analysis.sweeps.result import Sweep
from gpdesign.analysis.sweeps.run import ledger_of, study_of
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.words import percent
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.result import Result
from gpdesign.core.schema import FrozenDict
from gpdesign.core.status import Status
from gpdesign.files.output import FilePath

_RESAMPLES = 400
_MOST_MISSING = 0.05
_NO_SPREAD = 1e-9


def sobol(
    problem: Any,
    vary: Mapping[Any, Any] = FrozenDict(),
    *,
    samples: int = 256,
    seed: int = 0,
    design: Result | None = None,
    output: str | None = None,
    out: FilePath | None = None,
    workers: int | None = None,
    executor: Any = None,
    callback: RowCallback | None = None,
    progress: bool = False,
    **options: Any,
) -> Sobol:
    """The part of a result's variance that each uncertain input explains, alone and in all.

    Args:
        problem: Anything that `sweep` takes.
        vary: For each path, its distribution, as for `sweep`. They are taken to be independent.
        samples: It solves this many points for each input, and twice as many more. It is rounded
            up to a power of 2.
        seed: Of the points, and of the confidence intervals.
        design: A design of the plant to hold. By default each point is optimised anew.
        output: The column of the sweep to explain. By default the objective or, for a held
            design, its load; for a held retrofit, its profit.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        workers: How many local processes to use. By default, as many as pay.
        executor: A `concurrent.futures.Executor` or a Dask client, in their place.
        callback: Gets each new row, and stops the sweep by returning true.
        progress: Whether to show a live line on standard error.
        options: Those of `solve` or `solve_gp`, for each point.
    """
    started, study = time.perf_counter(), study_of(problem, design, options)
    output, sampling = _known_output(study, output), SaltelliSampling(samples=samples, seed=seed)
    plan = make_plan(study, vary, None, sampling)
    execution = Execution(out, workers, executor, callback, progress)
    sweep = execution.run(ledger_of(study, plan), switches=False)
    found = _estimates(sweep, output, sampling) if sweep.complete else {"notes": []}
    return Sobol.from_dict(
        {
            **found,
            "kind": study.kind,
            "output": study.objective_name if output == "objective" else output,
            "held": study.is_held,
            "samples": sampling.base,
            "points": plan.size,
            "complete": sweep.complete,
            "impossible": sweep.impossible,
            "notes": [*sweep.failures(), *found["notes"], *sweep.notes],
            "seconds": time.perf_counter() - started,
        }
    )


def _known_output(study: SweepStudy, output: str | None) -> str:
    known = [*["objective"] * (not study.is_held), *study.outputs]
    if output is not None and output not in known:
        raise InputError([Fault("output", unknown_name("column", output, known))])
    return output or study.main_output


def _estimates(sweep: Sweep, output: str, sampling: SaltelliSampling) -> dict[str, Any]:
    """`table` has a row for A, for B and for each input, and a column for each base sample."""
    table = np.array(sweep[output], float).reshape(-1, sampling.base)
    whole = np.flatnonzero(~np.isnan(table).any(axis=0))
    notes = _doubts(sweep, table, len(whole))
    if len(whole) < (1 - _MOST_MISSING) * sampling.base:
        return {"notes": [*notes, "That is too many for indices; narrow the distributions."]}
    mean, deviation = table[:2, whole].mean(), table[:2, whole].std()
    spread = {"mean": mean, "deviation": deviation}
    if deviation <= _NO_SPREAD * abs(mean):
        return spread | {"notes": [*notes, "It does not vary, so there is nothing to explain."]}
    # The estimator takes only a power of 2, so a few whole samples count twice to fill the gaps.
    estimate = _indices(table[:, np.resize(whole, sampling.base)])
    picks = np.random.default_rng(sampling.seed)
    again = [_indices(table[:, picks.choice(whole, sampling.base)]) for _ in range(_RESAMPLES)]
    ends = np.quantile(again, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    indices = {
        sweep.parameters[k]: Index(
            first=estimate[0, k],
            first_interval=ends[:, 0, k].tolist(),
            total=estimate[1, k],
            total_interval=ends[:, 1, k].tolist(),
        )
        for k in np.argsort(-estimate[1], kind="stable")
    }
    return spread | {"indices": indices, "notes": notes}


def _indices(table: Floats) -> Floats:
    """The first-order ones, and the total ones."""
    # SciPy centres its arguments in place, and mishandles one input alone: so one is repeated.
    values = {"f_A": table[:1], "f_B": table[1:2], "f_AB": table[[*range(2, len(table)), 2], None]}
    found = sobol_indices(func={key: each.copy() for key, each in values.items()}, n=table.shape[1])
    return np.array([found.first_order, found.total_order])[:, :-1]


def _doubts(sweep: Sweep, table: Floats, whole: int) -> list[str]:
    notes, base = [], table.shape[1]
    if missing := int(np.isnan(table).sum()):
        notes.append(
            f"{missing:,} of {table.size:,} points have no value, being infeasible or refused. "
            f"That spoils {percent(1 - whole / base)} of the samples, which are left out."
        )
    if "gap" in sweep.columns and (unproved := sweep["status"].count(Status.FEASIBLE)):
        notes.append(f"{unproved:,} points are not proved optimal, which adds to the variance.")
    return notes
