"""Checks a cyclic schedule against its problem, by simulation."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE, at_least, at_most, equal, same_names
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule, Run
from scheduling.cyclic.simulator import Simulation

_OF_THE_GUARDED = 1e-5
_ROUNDING = 1e-13
_MOST_CYCLES = 10_000
"""A run that starts further off than this is too blurred by rounding to simulate."""


def check(problem: CyclicProblem, result: CyclicSchedule) -> list[Fault]:
    """Every rule that `result` breaks. Each pass needs the passes before it to be clean."""
    sequence, cycle_time, runs = result.sequence, result.cycle_time, result.runs
    if sequence is None or cycle_time is None or runs is None or result.objective is None:
        needed = ("objective", "sequence", "cycle_time", "runs")
        return [Fault(key, "is missing") for key in needed if getattr(result, key) is None]
    cycle = Simulation.of(problem, sequence, cycle_time, runs)
    return (
        [*_order(problem, sequence), *_coverage(problem, runs), *_cycle_time(problem, cycle_time)]
        or [fault for index, run in enumerate(runs) for fault in _run(cycle, f"runs.{index}", run)]
        or [*_timing(cycle), *_flows(cycle), *_demand(cycle), *_tank_names(cycle, result)]
        or [*_tanks(cycle, result), *_idling(cycle, result), *_profit(cycle, result)]
    )


def _order(problem: CyclicProblem, sequence: Sequence[str]) -> Iterator[Fault]:
    if sorted(sequence) != sorted(problem.products):
        yield Fault("sequence", "must list every product once")
        return
    first = next(iter(problem.products))
    if sequence[0] != first and not problem.free_start:
        yield Fault("sequence", f"must open with {first}, the first product, without free_start")
    steps = list(pairwise([*sequence, sequence[0]]))
    for before, after in steps:
        if not problem.allows(before, after):
            yield Fault("sequence", f"the transition from {before} to {after} is forbidden")
    if problem.sequence and not set(pairwise(problem.sequence)) <= set(steps):
        yield Fault("sequence", f"is not the fixed order, {', '.join(problem.sequence)}")


def _coverage(problem: CyclicProblem, runs: Sequence[Run]) -> Iterator[Fault]:
    counts = Counter((run.product, run.stage) for run in runs)
    for product in problem.products:
        for stage in problem.stages:
            if (count := counts.pop((product, stage), 0)) != 1:
                yield Fault("runs", f"{product} has {count} runs on {stage}, not one")
    for product, stage in counts:
        yield Fault("runs", f"the problem has no product {product!r} on a stage {stage!r}")


def _cycle_time(problem: CyclicProblem, cycle_time: float) -> Iterator[Fault]:
    if cycle_time == 0:
        yield Fault("cycle_time", "must be above 0")
    yield from at_least("cycle_time", cycle_time, problem.min_cycle_time, "min_cycle_time")
    yield from at_most("cycle_time", cycle_time, problem.max_cycle_time, "max_cycle_time")


def _run(cycle: Simulation, path: str, run: Run) -> Iterator[Fault]:
    product = cycle.problem.products[run.product]
    yield from at_least(f"{path}.rate", run.rate, product.min_rate[run.stage], "min_rate")
    yield from at_most(f"{path}.rate", run.rate, product.max_rate[run.stage], "max_rate")
    for key, cycles in (("length", 1), ("start", _MOST_CYCLES)):
        time, most = getattr(run, key), cycles * cycle.cycle_time
        yield from at_least(f"{path}.{key}", time, 0.0, "the least that it can be")
        yield from at_most(f"{path}.{key}", time, most, "the most that it can be")
    yield from equal(f"{path}.amount", run.amount, run.rate * run.length)
    before = cycle.sequence[cycle.sequence.index(run.product) - 1]
    needed = cycle.problem.time_between(run.stage, before, run.product)
    yield from equal(f"{path}.transition_time", run.transition_time, needed)


def _shortest_transition(cycle: Simulation) -> float:
    times = (run.transition_time for run in cycle.runs.values())
    return min(filter(None, times), default=cycle.cycle_time)


def _slack(whole: float, guarded: float) -> float:
    """How far a difference of figures the size of `whole` may be off, given what it guards."""
    return min(RELATIVE * whole, _OF_THE_GUARDED * guarded) + _ROUNDING * whole


def _timing(cycle: Simulation) -> Iterator[Fault]:
    slack = _slack(cycle.cycle_time, _shortest_transition(cycle))
    for stage in cycle.problem.stages:
        for before, run in pairwise(cycle.runs[name, stage] for name in cycle.sequence):
            ready = before.end + run.transition_time
            if abs(run.start - ready) > slack:
                message = f"starts on {stage} at {run.start:.10g}, not as its transition ends"
                yield Fault("runs", f"{run.product} {message}, at {ready:.10g}")
        if (idle := cycle.idle_time(stage)) < -slack:
            yield Fault("runs", f"{stage} needs {-idle:.6g} more time than the cycle has")


def _flows(cycle: Simulation) -> Iterator[Fault]:
    slack = _slack(cycle.cycle_time, _shortest_transition(cycle))
    for run, draining in cycle.tanks():
        tank = f"the tank of {run.product} after {run.stage}"
        if not math.isclose(run.amount, taken := cycle.intake(draining), rel_tol=RELATIVE):
            yield Fault("runs", f"{tank} gets {run.amount:.10g} a cycle, but gives {taken:.10g}")
        if draining.start < run.start - slack or draining.end < run.end - slack:
            yield Fault("runs", f"{tank} runs dry: {draining.stage} starts or ends too soon")


def _demand(cycle: Simulation) -> Iterator[Fault]:
    for name, product in cycle.problem.products.items():
        made = cycle.runs[name, cycle.problem.stages[-1]].amount / cycle.cycle_time
        yield from at_least("runs", made, product.demand_rate, f"the demand rate of {name}")


def _tank_names(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    for key in ("tank_peaks", "tank_levels"):
        if (table := getattr(result, key)) is not None:
            yield from same_names(key, table, cycle.problem.products, "product")
            for name, tanks in table.items():
                yield from same_names(f"{key}.{name}", tanks, cycle.problem.stages[:-1], "tank")


def _tanks(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    for run, draining in cycle.tanks():
        name, stage = run.product, run.stage
        peak, levels = cycle.peak(run, draining), cycle.levels(run, draining)
        # A level is the difference of two large flows, so it has their error.
        scale = run.rate * cycle.cycle_time / 5
        capacity = cycle.problem.products[name].tank_capacity.get(stage, math.inf)
        if peak > capacity + _slack(scale, capacity or run.rate * _shortest_transition(cycle)):
            message = f"the level reaches {peak:.10g}, above the capacity of {capacity:.10g}"
            yield Fault(f"tank_peaks.{name}.{stage}", message)
        if result.tank_peaks:
            yield from equal(
                f"tank_peaks.{name}.{stage}", result.tank_peaks[name][stage], peak, scale
            )
        if result.tank_levels:
            path, reported = f"tank_levels.{name}.{stage}", result.tank_levels[name][stage]
            if len(reported) != len(levels):
                yield Fault(path, f"has {len(reported)} corners, but the simulation {len(levels)}")
                continue
            for index, (given, true) in enumerate(zip(reported, levels, strict=True)):
                yield from equal(f"{path}.{index}.0", given[0], true[0], cycle.cycle_time)
                yield from equal(f"{path}.{index}.1", given[1], true[1], scale)


def _idling(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    if (reported := result.idle_time) is not None:
        yield from same_names("idle_time", reported, cycle.problem.stages, "stage")
        for stage in cycle.problem.stages:
            idle = cycle.idle_time(stage)
            yield from equal(f"idle_time.{stage}", reported.get(stage), idle, cycle.cycle_time)


def _profit(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    true = cycle.profit()
    # A tank's peak rests on a difference of two times, which rounding blurs if the run is brief.
    blur = _ROUNDING * sum(
        cycle.problem.products[run.product].tank_cost.get(run.stage, 0.0) * run.rate * draining.end
        for run, draining in cycle.tanks()
    )
    scale = max(abs(value) for _, value in true) + blur / cycle.cycle_time / RELATIVE
    for term, value in true:
        yield from equal(f"profit.{term}", getattr(result.profit, term, None), value, scale)
    yield from equal("objective", result.objective, true.total, scale)
    if result.bound is not None and result.bound < true.total - RELATIVE * scale:
        yield Fault("bound", f"{result.bound:.10g} is below the profit of this very schedule")
