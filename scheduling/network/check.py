"""The rules that a schedule must meet, tried on its replay."""

import math
from collections.abc import Iterator, Sequence

from gpdesign.core.errors import Fault, unknown_name
from scheduling.network.check_limits import broken_limits
from scheduling.network.problem import NetworkProblem
from scheduling.network.records.expansion import expanded
from scheduling.network.replay import Replay
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.simulator.profit import cash_flows
from scheduling.network.simulator.shipments import matched_times
from scheduling.network.simulator.trace import TOLERANCE


def check(problem: NetworkProblem, result: NetworkSchedule) -> Iterator[Fault]:
    """Each broken rule, with its time. Saved profiles are not read: the batches are replayed."""
    problem = expanded(problem)
    if result.batches is None:
        yield Fault("batches", "is missing")
    elif strangers := list(unknown_names(problem, result.batches)):
        yield from strangers
    else:
        replay = Replay.of(problem, result)
        yield from broken_rules(replay)
        yield from _stated_orders(replay, result)
        yield from _figures(replay, result)


def broken_rules(replay: Replay, until: float = math.inf) -> Iterator[Fault]:
    """With `until`, stocks and loads are judged only before that time."""
    for place, batch in enumerate(replay.batches):
        for key, message in (*_size(replay, batch), *_times(replay, batch), *_stay(replay, batch)):
            yield Fault(f"batches.{place}.{key}", f"{_named(batch)} {message}")
    for place, batch in enumerate(replay.running):
        for key, message in _stay(replay, batch):
            yield Fault(f"running.{place}.{key}", f"{_named(batch)} {message}")
    yield from _successions(replay)
    yield from _orders(replay)
    yield from broken_limits(replay, until)


def _named(batch: Batch) -> str:
    return f"{batch.task} on {batch.unit} at time {batch.start:.8g}"


def unknown_names(problem: NetworkProblem, batches: Sequence[Batch]) -> Iterator[Fault]:
    for place, batch in enumerate(batches):
        when = f"at time {batch.start:.8g}"
        if batch.task not in problem.tasks:
            message = unknown_name("task", batch.task, problem.tasks)
            yield Fault(f"batches.{place}.task", f"{when}: {message}")
        elif batch.unit not in (units := problem.tasks[batch.task].units):
            message = f"{batch.unit} cannot run {batch.task}; use {' or '.join(units)}"
            yield Fault(f"batches.{place}.unit", f"{when}: {message}")


def _size(replay: Replay, batch: Batch) -> Iterator[tuple[str, str]]:
    way = replay.problem.tasks[batch.task].units[batch.unit]
    if batch.size <= 0:
        yield "size", f"is empty: its size is {batch.size:.8g}"
    elif batch.size < way.min_batch * (1 - TOLERANCE):
        yield "size", f"has size {batch.size:.8g}, below min_batch, {way.min_batch:.8g}"
    elif batch.size > way.max_batch * (1 + TOLERANCE):
        yield "size", f"has size {batch.size:.8g}, above max_batch, {way.max_batch:.8g}"


def _times(replay: Replay, batch: Batch) -> Iterator[tuple[str, str]]:
    """A pausable batch whose work ends just as downtime begins may end at either edge of it."""
    task, moment = replay.problem.tasks[batch.task], replay.moment
    way, downtime = task.units[batch.unit], replay.downtime[batch.unit]
    work = way.fixed_time + way.variable_time * batch.size
    if batch.start < -moment:
        yield "start", "starts before time 0"
    if abs(sum(stop - start for start, stop in replay.working(batch)) - work) > moment:
        due = (
            downtime.after_work(batch.start, work, moment) if task.pausable else batch.start + work
        )
        yield "end", f"ends at {batch.end:.8g}, but its processing time ends at {due:.8g}"
    if task.pausable:
        for begin, end in downtime.within(batch.start + moment, batch.start + moment):
            yield "start", f"starts during the downtime from {begin:.8g} to {end:.8g}"
        for begin, end in downtime.within(batch.end - 2 * moment, batch.end - moment):
            if end > batch.end + moment or end >= replay.problem.horizon:
                yield "end", f"ends during the downtime from {begin:.8g} to {end:.8g}"


def _stay(replay: Replay, batch: Batch) -> Iterator[tuple[str, str]]:
    problem, moment = replay.problem, replay.moment
    task = problem.tasks[batch.task]
    if batch.release < batch.end - moment:
        yield "release", f"is released at {batch.release:.8g}, before its end, {batch.end:.8g}"
    if batch.release > problem.horizon + moment:
        horizon = f"the horizon, {problem.horizon:.8g}"
        yield "release", f"is released at {batch.release:.8g}, after {horizon}"
    for name, share in task.produces.items():
        hurried = share and problem.materials[name].zero_wait and name not in task.output_times
        if hurried and batch.release > batch.end + moment:
            yield "release", f"waits from {batch.end:.8g} in its unit, but {name} is zero-wait"
    key, since = ("release", batch.end) if task.pausable else ("start", batch.start)
    for begin, end in replay.downtime[batch.unit].within(since + moment, batch.release - moment):
        yield key, f"is in its unit during the downtime from {begin:.8g} to {end:.8g}"


def _successions(replay: Replay) -> Iterator[Fault]:
    for place, before, released, (begin, ready) in replay.successions:
        batch = replay.batches[place]
        if batch.start < released - replay.moment:
            message = f"overlaps {before}, which holds the unit until {released:.8g}"
        elif batch.task in replay.problem.forbidden.get(batch.unit, {}).get(before, ()):
            message = f"comes next after {before}, which is forbidden"
        elif begin < released - replay.moment:
            message = f"has its changeover from {begin:.8g}, before {before} is released"
        elif batch.start < ready - replay.moment:
            message = f"starts during the changeover from {before}, which ends at {ready:.8g}"
        else:
            continue
        yield Fault(f"batches.{place}.start", f"{_named(batch)} {message}")


def _orders(replay: Replay) -> Iterator[Fault]:
    horizon = replay.problem.horizon
    for place, (order, time) in enumerate(zip(replay.problem.orders, replay.leaves, strict=True)):
        if not order.due - replay.moment <= time <= horizon + replay.moment:
            when = "before it is due" if time < order.due else f"after the horizon, {horizon:.8g}"
            yield Fault(f"orders.{place}.time", f"{order} leaves at {time:.8g}, {when}")


def _stated_orders(replay: Replay, result: NetworkSchedule) -> Iterator[Fault]:
    for place, time in matched_times(replay.problem.orders, result.orders).items():
        if abs(time - replay.leaves[place]) > replay.moment:
            message = f"leaves at {time:.8g}, but with no late_cost it must leave when it is due"
            yield Fault(f"orders.{place}.time", f"{replay.problem.orders[place]} {message}")


def _figures(replay: Replay, result: NetworkSchedule) -> Iterator[Fault]:
    goal, actual = replay.problem.objective, replay.objective
    turnover = sum(abs(amount) for _, amount in cash_flows(replay, replay.leaves))
    slack = replay.moment if goal == "makespan" else TOLERANCE * turnover
    if result.objective is not None and abs(result.objective - actual) > slack:
        message = f"is {result.objective:.10g}, but the batches give a {goal} of {actual:.10g}"
        yield Fault("objective", message)
    sign = 1 if goal == "profit" else -1
    if result.bound is not None and sign * (actual - result.bound) > slack:
        yield Fault("bound", f"is {result.bound:.10g}, but these batches reach {actual:.10g}")
