"""Solves a cyclic problem and writes the schedule out in the user's terms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Stop
from gpdesign.core.table import figure
from scheduling.cyclic.added.records import Additions
from scheduling.cyclic.diagnosis import diagnose, diagnose_added
from scheduling.cyclic.plant import Line, line_of
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule, Run
from scheduling.cyclic.search.constrained import ConstrainedRelaxation
from scheduling.cyclic.search.plan import CyclePlan
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.run import CycleSearch
from scheduling.cyclic.simulator import Simulation

_MILP_NODES = 200
_MILP_SIZE = 1000


def solve(
    problem: CyclicProblem, monitor: Monitor, additions: Additions | None = None
) -> CyclicSchedule:
    problem = _in_order(problem, monitor.options.settings.get("sequence"))
    if additions and additions.constraints:
        return _solve_constrained(problem, additions, monitor)
    relaxation = CycleRelaxation(line_of(problem))
    search, own = _searched(relaxation, monitor), {}
    if search.incumbent.best:
        own = schedule_fields(problem, relaxation.plant, search.incumbent.best)
    elif search.infeasible:
        own = {"diagnosis": diagnose(problem, relaxation.plant, monitor)}
    return _result(search, monitor, own)


def _solve_constrained(
    problem: CyclicProblem, additions: Additions, monitor: Monitor
) -> CyclicSchedule:
    plant = line_of(problem, stretch=False)
    relaxation = ConstrainedRelaxation(plant, additions)
    search = _searched(relaxation, monitor)
    own: dict[str, Any] = {}
    if best := search.incumbent.best:
        own = schedule_fields(problem, plant, best) | {
            "variables": relaxation.variables(best) or None
        }
    elif search.infeasible:
        own = {"diagnosis": diagnose_added(problem, additions, monitor)}
    if plant.ends_short:
        shortest = figure(plant.shortest_cycle * plant.time_unit)
        note = f"The model has no cycle under {shortest}; set min_cycle_time to choose that limit."
        own["notes"] = (*own.get("notes", ()), note)
    return _result(search, monitor, own)


def _searched(relaxation: CycleRelaxation, monitor: Monitor) -> CycleSearch:
    search: CycleSearch
    if monitor.options.method == "milp":
        from scheduling.backends.milp import solver_named
        from scheduling.cyclic.search.milp_search import MilpSearch

        solver_named(monitor.options.solver)
        search = MilpSearch(relaxation, monitor)
    else:
        search = CycleSearch(relaxation, monitor)
        if monitor.options.solver is not None:
            _start_from_milp(relaxation, search, monitor)
    search.run(until_first=monitor.options.method == "local")
    search.polish()
    return search


def _result(search: CycleSearch, monitor: Monitor, own: dict[str, Any]) -> CyclicSchedule:
    otherwise = Stop.SOLVER_FAILURE if search.failed else Stop.METHOD_EXHAUSTED
    outcome = monitor.outcome(
        search.incumbent.objective, search.bound, infeasible=search.infeasible, otherwise=otherwise
    )
    return CyclicSchedule(**outcome, **own)


def _in_order(problem: CyclicProblem, sequence: Sequence[str] | None) -> CyclicProblem:
    if sequence is None:
        return problem
    if problem.sequence is not None:
        raise InputError([Fault("sequence", "the problem already fixes one; give it once")])
    return problem.replace({"sequence": sequence})


def _start_from_milp(relaxation: CycleRelaxation, search: CycleSearch, monitor: Monitor) -> None:
    """Take the first order from the PuLP model. Its solver's claims prove nothing here."""
    from scheduling.backends.milp import Milp, solver_named
    from scheduling.cyclic.search.sequencing import SequencingMilp

    plant, box = relaxation.plant, relaxation.whole()
    quick_to_build = plant.products**2 * plant.stages <= _MILP_SIZE
    if solver_named(monitor.options.solver) != "HiGHS" and quick_to_build and box:
        model = SequencingMilp(relaxation, box, plant.money_unit)
        answer = Milp(model.problem).solve(monitor.nested(), gap=0.01, nodes=_MILP_NODES)
        if answer.has_solution:
            search.start_from(model.point(answer))


def schedule_fields(problem: CyclicProblem, plant: Line, plan: CyclePlan) -> dict[str, Any]:
    names = list(problem.products)
    sequence = [names[product] for product in plan.tour]
    limits = problem.min_cycle_time, problem.max_cycle_time
    cycle_time = _snapped(plant.time_unit / plan.frequency, *limits)
    runs = list(_runs(problem, plant, plan, cycle_time))
    cycle = Simulation.of(problem, sequence, cycle_time, runs)
    peaks: dict[str, Any] = {name: {} for name in sequence}
    levels: dict[str, Any] = {name: {} for name in sequence}
    for run, draining in cycle.tanks():
        scale = run.rate * cycle_time
        corners = [(time, _denoised(level, scale)) for time, level in cycle.levels(run, draining)]
        levels[run.product][run.stage] = corners
        peaks[run.product][run.stage] = max(level for _, level in corners)
    idle = {stage: _denoised(cycle.idle_time(stage), cycle_time) for stage in problem.stages}
    binding = cycle.binding()
    return {
        "sequence": sequence,
        "cycle_time": cycle_time,
        "runs": runs,
        "tank_peaks": peaks,
        "tank_levels": levels,
        "idle_time": idle,
        "profit": cycle.profit(),
        "binding": binding,
        "notes": tuple(_notes(problem, plant, plan, binding)),
    }


def _runs(problem: CyclicProblem, plant: Line, plan: CyclePlan, cycle_time: float) -> Iterator[Run]:
    names = list(problem.products)
    for m, stage in enumerate(problem.stages):
        for before, i in zip(np.roll(plan.tour, 1), plan.tour, strict=True):
            product = problem.products[names[i]]
            limits = product.min_rate[stage], product.max_rate[stage]
            rate = _snapped(plan.rate[i, m] * plant.rate_unit[i], *limits)
            length = plan.length[i, m] * cycle_time
            yield Run(
                product=names[i],
                stage=stage,
                start=plan.start[i, m] * cycle_time,
                length=length,
                rate=rate,
                amount=rate * length,
                transition_time=problem.time_between(stage, names[before], names[i]),
            )


def _snapped(value: float, *limits: float) -> float:
    """The limit that `value` stands for, if only rounding keeps them apart."""
    return next((limit for limit in limits if abs(value - limit) <= 1e-11 * limit), float(value))


def _denoised(value: float, scale: float) -> float:
    return value if value > 1e-8 * scale else 0.0


def _notes(
    problem: CyclicProblem, plant: Line, plan: CyclePlan, binding: Sequence[str]
) -> Iterator[str]:
    if problem.min_cycle_time < problem.max_cycle_time:
        for key, other in (("min_cycle_time", "a shorter one"), ("max_cycle_time", "a longer one")):
            if key in binding:
                limit = figure(getattr(problem, key))
                yield f"Warning: the cycle time sits on {key}, {limit}; {other} may earn more."
    if plant.unseen_profit and plan.frequency >= 1:
        yield (
            "Warning: transitions are free, so nothing keeps the cycle from shrinking to nothing; "
            "set min_cycle_time."
        )
    idles = any(f"stages.{stage}" not in binding for stage in problem.stages)
    if idles and plant.products > 1 and plant.stages > 1 and not problem.free_start:
        yield (
            f"Stages idle only ahead of {next(iter(problem.products))}, the first product; "
            "free_start = true lets another open the cycle, which may earn more."
        )
