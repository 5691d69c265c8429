"""The rules that a schedule must meet, tried on its replay."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gpdesign.core.errors import Fault, unknown_name
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import TOLERANCE, Replay
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.tanks import assign_tanks


def check(problem: NetworkProblem, result: NetworkSchedule) -> Iterator[Fault]:
    """Each broken rule, with its time. Saved profiles are not read: the batches are replayed."""
    if result.batches is None:
        yield Fault("batches", "is missing")
    elif strangers := list(_unknown_names(problem, result.batches)):
        yield from strangers
    else:
        replay = Replay(problem, result.batches)
        yield from broken_rules(replay)
        yield from _figures(replay, result)


def broken_rules(replay: Replay) -> Iterator[Fault]:
    for place, batch in enumerate(replay.batches):
        for key, message in (*_size(replay, batch), *_times(replay, batch)):
            yield Fault(f"batches.{place}.{key}", f"{_named(batch)} {message}")
    yield from _units(replay)
    crumbs = _crumbs(replay)
    yield from _stocks(replay, crumbs)
    yield from _tanks(replay, crumbs)
    yield from _utilities(replay)


def _named(batch: Batch) -> str:
    return f"{batch.task} on {batch.unit} at time {batch.start:.8g}"


def _unknown_names(problem: NetworkProblem, batches: Sequence[Batch]) -> Iterator[Fault]:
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
    problem, moment = replay.problem, replay.moment
    task = problem.tasks[batch.task]
    way = task.units[batch.unit]
    due = batch.start + way.fixed_time + way.variable_time * batch.size
    if batch.start < -moment:
        yield "start", "starts before time 0"
    if abs(batch.end - due) > moment:
        yield "end", f"ends at {batch.end:.8g}, but its processing time ends at {due:.8g}"
    if batch.release < batch.end - moment:
        yield "release", f"is released at {batch.release:.8g}, before its end, {batch.end:.8g}"
    if batch.release > problem.horizon + moment:
        horizon = f"the horizon, {problem.horizon:.8g}"
        yield "release", f"is released at {batch.release:.8g}, after {horizon}"
    for name, share in task.produces.items():
        if share and problem.materials[name].zero_wait and batch.release > batch.end + moment:
            yield "release", f"waits from {batch.end:.8g} in its unit, but {name} is zero-wait"
    for begin, end in problem.downtime.get(batch.unit, ()):
        if batch.start < end - moment and batch.release > begin + moment:
            yield "start", f"is in its unit during the downtime from {begin:.8g} to {end:.8g}"


def _units(replay: Replay) -> Iterator[Fault]:
    last: dict[str, Batch] = {}
    in_order = sorted(enumerate(replay.batches), key=lambda item: (item[1].start, item[1].release))
    for place, batch in in_order:
        before = last.get(batch.unit)
        if before is None or batch.release >= before.release:
            last[batch.unit] = batch
        if before is None:
            continue
        ready = before.release + replay.problem.changeover(batch.unit, before.task, batch.task)
        if batch.start < before.release - replay.moment:
            message = f"overlaps {before.task}, which holds the unit until {before.release:.8g}"
        elif batch.start < ready - replay.moment:
            message = f"starts during the changeover from {before.task}, which ends at {ready:.8g}"
        else:
            continue
        yield Fault(f"batches.{place}.start", f"{_named(batch)} {message}")


def _crumbs(replay: Replay) -> dict[str, float]:
    """For each material, the amount that is too small to count."""
    largest: dict[str, float] = defaultdict(float)
    for transfer in replay.transfers:
        largest[transfer.name] = max(largest[transfer.name], abs(transfer.amount))
    return {
        name: TOLERANCE * max(largest[name], material.demand)
        + 1e-11 * material.initial  # Profiles keep twelve digits.
        for name, material in replay.problem.materials.items()
    }


def _stocks(replay: Replay, crumbs: dict[str, float]) -> Iterator[Fault]:
    for name, levels in replay.stocks.items():
        material, crumb = replay.problem.materials[name], crumbs[name]
        for level in levels:
            stock = f"the stock at time {level.time:.8g} is {level.amount:.8g}"
            if level.amount < -crumb:
                yield Fault(f"stocks.{name}", f"{stock}: more is taken than there is")
            elif material.zero_wait and level.amount > crumb:
                yield Fault(f"stocks.{name}", f"{stock}, but the material is zero-wait")
            elif material.capacity is not None and level.amount > material.capacity + crumb:
                yield Fault(f"stocks.{name}", f"{stock}, above capacity, {material.capacity:.8g}")
        if material.demand and levels[-1].amount < material.demand - crumb:
            stock = f"the final stock, at time {replay.makespan:.8g}, is {levels[-1].amount:.8g}"
            yield Fault(f"stocks.{name}", f"{stock}, below demand, {material.demand:.8g}")


def _tanks(replay: Replay, crumbs: dict[str, float]) -> Iterator[Fault]:
    named = replay.problem.tanks
    tanks = [(tank.capacity, tank.materials) for tank in named.values()]
    changes: dict[float, dict[str, float]] = defaultdict(dict)
    for name in dict.fromkeys(name for _, materials in tanks for name in materials):
        for level in replay.stocks[name]:
            changes[level.time][name] = level.amount
    stock: dict[str, float] = {}
    for time in sorted(changes):
        stock |= changes[time]
        homeless = assign_tanks(tanks, {m: stock[m] - crumbs[m] for m in stock}).homeless
        for name, tank in named.items():
            if asked := [f"{stock[m]:.8g} of {m}" for m in homeless if m in tank.materials]:
                limit = f"it holds {tank.capacity:.8g} of one material at a time"
                message = f"at time {time:.8g} there is no room for {' and '.join(asked)}; {limit}"
                yield Fault(f"tanks.{name}", message)


def _utilities(replay: Replay) -> Iterator[Fault]:
    for name, levels in replay.loads.items():
        limit = replay.problem.utilities[name].limit
        for level in levels:
            if level.amount > limit * (1 + TOLERANCE):
                load = f"the load at time {level.time:.8g} is {level.amount:.8g}"
                yield Fault(f"utilities.{name}", f"{load}, above the limit, {limit:.8g}")


def _figures(replay: Replay, result: NetworkSchedule) -> Iterator[Fault]:
    goal, actual = replay.problem.objective, replay.objective
    slack = replay.moment if goal == "makespan" else TOLERANCE * sum(map(abs, replay.cash_flows()))
    if result.objective is not None and abs(result.objective - actual) > slack:
        message = f"is {result.objective:.10g}, but the batches give a {goal} of {actual:.10g}"
        yield Fault("objective", message)
    sign = 1 if goal == "profit" else -1
    if result.bound is not None and sign * (actual - result.bound) > slack:
        yield Fault("bound", f"is {result.bound:.10g}, but these batches reach {actual:.10g}")
