"""Checks a schedule against the added constraints, from its reported runs alone."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE
from scheduling.cyclic.added.records import Additions, Constraint, Quantity, Variable
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule, Run
from scheduling.cyclic.simulator import Simulation

_ROUNDING = 1e-13


def check_added(
    problem: CyclicProblem, additions: Additions, result: CyclicSchedule
) -> list[Fault]:
    """Every added constraint that `result` breaks. It must have passed the problem's own check."""
    reported = result.variables or {}
    if faults := list(_domain_faults(additions, reported)):
        return faults
    values: dict[Variable, float] = dict(measured(problem, result).items())
    values |= {name: reported[name] for name in additions.domains}
    return [fault for row in additions.constraints for fault in _broken(row, additions, values)]


def _domain_faults(additions: Additions, reported: Mapping[str, float]) -> Iterator[Fault]:
    for name, (low, high, whole) in additions.domains.items():
        if (value := reported.get(name)) is None:
            yield Fault(f"variables.{name}", "is missing from the result")
        elif not low <= value <= high:
            yield Fault(f"variables.{name}", f"{value:.10g} is outside {low:.10g} to {high:.10g}")
        elif whole and value != round(value):
            yield Fault(f"variables.{name}", f"{value:.10g} is not a whole number")


def _broken(
    row: Constraint, additions: Additions, values: Mapping[Variable, float]
) -> Iterator[Fault]:
    terms = {key: weight * values[key] for key, weight in row.terms.items()}
    total = math.fsum(terms.values())
    # Whole numbers are exact, so a big M on one of them earns no allowance.
    slack = RELATIVE * row.size + sum(
        (_ROUNDING if additions.is_whole(key) else 2 * RELATIVE) * abs(term)
        for key, term in terms.items()
    )
    if not row.low - slack <= total <= row.high + slack:
        excess = max(row.low - total, total - row.high)
        yield Fault("constraints", f"the schedule breaks {row.label}, by {excess:.6g}")


def measured(problem: CyclicProblem, result: CyclicSchedule) -> dict[Quantity, float]:
    """What each variable of the model is in this schedule, in the user's units."""
    assert result.sequence and result.cycle_time and result.runs
    cycle = Simulation.of(problem, result.sequence, result.cycle_time, result.runs)
    found = [*_order(cycle), *_runs(cycle), *_tanks(cycle, result.variables or {}), *_stock(cycle)]
    return {Quantity(family, place): float(value) for family, place, value in found}


_Found = Iterator[tuple[str, tuple[int, ...], float]]


def _order(cycle: Simulation) -> _Found:
    names, order, steps = list(cycle.problem.products), cycle.sequence, set(cycle.transitions())
    yield "frequency", (), 1 / cycle.cycle_time
    for i, name in enumerate(names):
        yield "opens", (i,), name == order[0]
        yield "place", (i,), (order.index(name) - order.index(names[0])) % len(names)
        for j, after in enumerate(names):
            yield "follows", (i, j), (name, after) in steps
            yield "transition", (i, j), ((name, after) in steps) / cycle.cycle_time


def _runs(cycle: Simulation) -> _Found:
    time, stages = cycle.cycle_time, cycle.problem.stages
    for i, name in enumerate(cycle.problem.products):
        yield "flow", (i, 0), cycle.intake(cycle.runs[name, stages[0]]) / time
        for m, stage in enumerate(stages):
            run = cycle.runs[name, stage]
            yield "rate", (i, m), run.rate
            yield "length", (i, m), run.length / time
            yield "flow", (i, m + 1), run.amount / time
            yield "effort", (i, m), run.rate * cycle.intake(run) / time
            yield "idle", (i, m), cycle.idle_time(stage) / time if name == cycle.sequence[0] else 0


def _tanks(cycle: Simulation, reported: Mapping[str, float]) -> _Found:
    time, problem = cycle.cycle_time, cycle.problem
    for i, name in enumerate(problem.products):
        runs = [cycle.runs[name, stage] for stage in problem.stages]
        for m, (filling, draining) in enumerate(pairwise(runs)):
            pause = (draining.start - filling.end) / time
            wait = max(pause, 0.0)
            yield "wait", (i, m), wait
            yield "fill", (i, m), (draining.start - filling.start) / time - wait
            yield "drain", (i, m), (draining.end - filling.end) / time - wait
            yield "peak", (i, m), cycle.peak(filling, draining) / time
            constant = problem.products[name].yield_constant.get(draining.stage, math.inf)
            yield "drain_rate", (i, m), draining.rate * math.exp(draining.rate / constant)
            # Runs that just touch may count as apart or not, and the result says which.
            chosen = reported.get(Quantity("apart", (i, m)).name) == 1
            yield "apart", (i, m), chosen if abs(pause) <= RELATIVE else pause > 0
            for j, after in enumerate(problem.products):
                yield "passed_lag", (i, j, m), _passed_lag(cycle, filling, draining, after) / time


def _passed_lag(cycle: Simulation, filling: Run, draining: Run, after: str) -> float:
    """The lag, less what the transition to `after` needs, if that product is next."""
    problem, order = cycle.problem, cycle.sequence
    if order[order.index(after) - 1] != filling.product:
        return 0.0
    may_open = problem.free_start or after == order[0]
    sooner, later = (problem.time_between(r.stage, r.product, after) for r in (filling, draining))
    return draining.end - filling.end - (0.0 if may_open else max(sooner - later, 0.0))


def _stock(cycle: Simulation) -> _Found:
    time, holding = cycle.cycle_time, cycle.profit().holding_cost
    yield "holding", (), holding
    yield "stock", (), holding / time
    for i, name in enumerate(cycle.problem.products):
        last = cycle.runs[name, cycle.problem.stages[-1]]
        yield "sold_in_run", (i,), last.amount * last.length / time**2
