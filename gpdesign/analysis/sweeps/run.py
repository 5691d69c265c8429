"""Runs a sweep of any problem, model or held design."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.sweeps.execution import Execution, RowCallback
from gpdesign.analysis.sweeps.groups import GroupLedger, relaxations_for
from gpdesign.analysis.sweeps.held.ledger import BlockLedger
from gpdesign.analysis.sweeps.held.study import HeldStudy
from gpdesign.analysis.sweeps.ledger import Ledger, PointLedger
from gpdesign.analysis.sweeps.models import ModelStudy
from gpdesign.analysis.sweeps.plan import Scenarios, SweepPlan, make_plan
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.analysis.sweeps.problems import ProblemStudy
from gpdesign.analysis.sweeps.programs import ProgramStudy
from gpdesign.analysis.sweeps.result import Sweep
from gpdesign.analysis.sweeps.sampling import Sampling
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.core.schema import FrozenDict
from gpdesign.files.output import FilePath


def sweep(
    problem: Any,
    vary: Mapping[Any, Any] = FrozenDict(),
    *,
    scenarios: Scenarios | None = None,
    samples: int | None = None,
    seed: int = 0,
    correlation: float | None = None,
    design: Result | None = None,
    out: FilePath | None = None,
    switches: bool = True,
    workers: int | None = None,
    executor: Any = None,
    callback: RowCallback | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """Re-optimise a problem, or re-plan one design, at many points. Ctrl-C keeps the rows so far.

    Args:
        problem: A problem of any kind, a design model with added constraints, or a CVXPY problem
            with parameters.
        vary: For each path, its values: a list, text such as "5000:7000:21", or a distribution. In
            a path `*` matches anything. After "scale:" the values are factors, and after "each:"
            every match has values of its own.
        scenarios: Points, each a mapping of paths to numbers, or the name of a file of them.
        samples: How many to draw from the distributions.
        seed: Of those draws.
        correlation: Between the draws of any two demands. By default 0 or, with a `design`, the
            plant's `demand_correlation`.
        design: A design of the plant, whose equipment is held. The answer is then a `HeldSweep`.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        switches: Whether to find where the counts change, along a sweep of one input.
        workers: How many local processes to use. By default, as many as pay.
        executor: A `concurrent.futures.Executor` or a Dask client, in their place.
        callback: Gets each new row, and stops the sweep by returning true.
        progress: Whether to show a live line on standard error.
        options: Those of `solve` or `solve_gp`, for each point.
    """
    study = study_of(problem, design, options)
    sampling = Sampling(samples=samples, seed=seed, correlation=correlation)
    ledger = ledger_of(study, make_plan(study, vary, scenarios, sampling))
    return Execution(out, workers, executor, callback, progress).run(ledger, switches)


def study_of(problem: Any, design: Result | None, options: Mapping[str, Any]) -> SweepStudy:
    problem, added = AddedConstraints.of(problem)
    if design is not None:
        if added or isinstance(problem, cp.Problem):
            raise InputError([Fault("design", "goes with a plant, not with your own constraints")])
        return HeldStudy(problem, design, **options)
    if added:
        return ModelStudy(added, **options)
    if isinstance(problem, cp.Problem):
        return ProgramStudy(problem, **options)
    return (PlantStudy if kind_of(problem).is_design else ProblemStudy)(problem, **options)


def ledger_of(study: SweepStudy, plan: SweepPlan) -> Ledger[Any]:
    if isinstance(study, HeldStudy):
        return BlockLedger(study, plan)
    if isinstance(study, PlantStudy) and (together := relaxations_for(study, plan.paths)):
        return GroupLedger(study, plan, together.at_once)
    return PointLedger(study, plan)
