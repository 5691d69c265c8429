"""Checks a cyclic schedule against its problem, by simulation."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gpdesign.core.errors import Fault
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule, Run
from scheduling.cyclic.simulator import TOLERANCE, Profile, Simulation

_KEYS = (
    *("objective", "sequence", "cycle_time", "runs", "tank_peaks", "tank_levels"),
    *("idle_time", "profit", "binding"),
)
_MOST_CYCLES = 1e4
"""A run that starts further off than this is too blurred by rounding to simulate."""


def check(problem: CyclicProblem, result: CyclicSchedule) -> list[Fault]:
    """Every rule that `result` breaks. Each pass needs the passes before it to be clean."""
    if missing := [Fault(key, "is missing") for key in _KEYS if getattr(result, key) is None]:
        return missing
    sequence, cycle_time, runs = result.sequence or (), result.cycle_time or 0.0, result.runs or ()
    cycle = Simulation.of(problem, sequence, cycle_time, runs)
    return (
        [*_order(problem, sequence), *_coverage(problem, runs), *_cycle_time(problem, cycle_time)]
        or [fault for index, run in enumerate(runs) for fault in _run(cycle, f"runs.{index}", run)]
        or [*_timing(cycle), *_flows(cycle), *_demand(cycle)]
        or [*_tanks(cycle, result), *_reported_use(cycle, result), *_profit(cycle, result)]
    )


def _differs(path: str, reported: float | None, true: float, scale: float) -> Iterator[Fault]:
    if reported is None:
        yield Fault(path, "is missing")
    elif not abs(reported - true) <= TOLERANCE * scale:
        yield Fault(path, f"is {reported:.9g}, but the simulation gives {true:.9g}")


def _outside(value: float, least: float, most: float) -> bool:
    return not least * (1 - TOLERANCE) <= value <= most * (1 + TOLERANCE)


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
    least, most = problem.min_cycle_time, problem.max_cycle_time
    if cycle_time <= 0 or _outside(cycle_time, least, most):
        yield Fault("cycle_time", f"{cycle_time:.9g} must be positive, from {least:g} to {most:g}")


def _run(cycle: Simulation, path: str, run: Run) -> Iterator[Fault]:
    product = cycle.problem.products[run.product]
    least, most = product.min_rate[run.stage], product.max_rate[run.stage]
    if _outside(run.rate, least, most):
        yield Fault(f"{path}.rate", f"{run.rate:.9g} is outside {least:g} to {most:g}")
    if _outside(run.length, 0.0, cycle.cycle_time):
        yield Fault(f"{path}.length", f"{run.length:.9g} must be from 0 to the cycle time")
    if _outside(run.start, 0.0, _MOST_CYCLES * cycle.cycle_time):
        yield Fault(f"{path}.start", f"{run.start:.9g} must be from 0 to {_MOST_CYCLES:g} cycles")
    yield from _differs(f"{path}.amount", run.amount, run.rate * run.length, abs(run.amount))
    before = cycle.sequence[cycle.sequence.index(run.product) - 1]
    needed = cycle.problem.time_between(run.stage, before, run.product)
    yield from _differs(f"{path}.transition_time", run.transition_time, needed, needed)


def _timing(cycle: Simulation) -> Iterator[Fault]:
    slack = TOLERANCE * cycle.cycle_time
    for stage in cycle.problem.stages:
        for before, run in pairwise(cycle.runs[name, stage] for name in cycle.sequence):
            ready = before.end + run.transition_time
            if abs(run.start - ready) > slack:
                message = f"starts on {stage} at {run.start:.9g}, not as its transition ends"
                yield Fault("runs", f"{run.product} {message}, at {ready:.9g}")
        if (idle := cycle.idle_time(stage)) < -slack:
            yield Fault("runs", f"{stage} needs {-idle:.6g} more time than the cycle has")


def _flows(cycle: Simulation) -> Iterator[Fault]:
    slack = TOLERANCE * cycle.cycle_time
    for run, draining in cycle.tanks():
        tank = f"the tank of {run.product} after {run.stage}"
        if not math.isclose(run.amount, taken := cycle.intake(draining), rel_tol=TOLERANCE):
            yield Fault("runs", f"{tank} gets {run.amount:.9g} a cycle, but gives {taken:.9g}")
        if draining.start < run.start - slack or draining.end < run.end - slack:
            yield Fault("runs", f"{tank} runs dry: {draining.stage} starts or ends too soon")


def _demand(cycle: Simulation) -> Iterator[Fault]:
    for name, product in cycle.problem.products.items():
        made = cycle.runs[name, cycle.problem.stages[-1]].amount / cycle.cycle_time
        if _outside(made, product.demand_rate, math.inf):
            message = f"is made at {made:.9g}, below its demand rate of {product.demand_rate:g}"
            yield Fault("runs", f"{name} {message}")


def _tanks(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    peaks, levels = result.tank_peaks or {}, result.tank_levels or {}
    tanks = {(run.product, run.stage) for run, _ in cycle.tanks()}
    for key, table in (("tank_peaks", peaks), ("tank_levels", levels)):
        if {(name, stage) for name, row in table.items() for stage in row} != tanks:
            yield Fault(key, "must list each product's tank after every stage but the last")
            return
    for run, draining in cycle.tanks():
        name, stage = run.product, run.stage
        peak = cycle.peak(run, draining)
        # A small tank's level is the difference of two large flows, so it has their error.
        scale = max(peak, 0.01 * run.rate * cycle.cycle_time)
        capacity = cycle.problem.products[name].tank_capacity.get(stage, math.inf)
        if peak > capacity + TOLERANCE * scale:
            message = f"the level reaches {peak:.9g}, above the capacity of {capacity:g}"
            yield Fault(f"tank_peaks.{name}.{stage}", message)
        yield from _differs(f"tank_peaks.{name}.{stage}", peaks[name][stage], peak, scale)
        if not _same(levels[name][stage], cycle.levels(run, draining), cycle.cycle_time, scale):
            yield Fault(f"tank_levels.{name}.{stage}", "differs from the simulated levels")


def _same(reported: Profile, true: Profile, cycle_time: float, scale: float) -> bool:
    return len(reported) == len(true) and all(
        abs(a[0] - b[0]) <= TOLERANCE * cycle_time and abs(a[1] - b[1]) <= TOLERANCE * scale
        for a, b in zip(reported, true, strict=True)
    )


def _reported_use(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    idle = dict(result.idle_time or {})
    for stage in cycle.problem.stages:
        true = cycle.idle_time(stage)
        yield from _differs(f"idle_time.{stage}", idle.pop(stage, None), true, cycle.cycle_time)
    for stage in idle:
        yield Fault(f"idle_time.{stage}", "is not a stage")
    # A limit that has since been eased leaves the schedule valid, so only names are checked.
    known = {*cycle.problem.inputs(), *(f"stages.{stage}" for stage in cycle.problem.stages)}
    for path in result.binding or ():
        if path not in known:
            yield Fault("binding", f"{path!r} is not a limit of the problem")


def _profit(cycle: Simulation, result: CyclicSchedule) -> Iterator[Fault]:
    true = cycle.profit()
    scale = max(abs(value) for _, value in true)
    for term, value in true:
        yield from _differs(f"profit.{term}", getattr(result.profit, term), value, scale)
    yield from _differs("objective", result.objective, true.total, scale)
    if result.bound is not None and result.bound < true.total - TOLERANCE * scale:
        yield Fault("bound", f"{result.bound:.9g} is below the profit of this very schedule")
