"""The largest batches that can really run, which may be far below a generous `max_batch`."""

import math
from collections import defaultdict

from scheduling.network.problem import NetworkProblem, TaskUnit

ROUNDING = 1e-9
_PASSES = 20


def largest_batches(problem: NetworkProblem) -> dict[tuple[str, str], float]:
    """By task and unit, leaving out the pairs that can run no batch at all."""
    sizes = {
        (name, unit): _by_time_and_utilities(problem, way)
        for name, task in problem.tasks.items()
        for unit, way in task.units.items()
    }
    for _ in range(_PASSES):
        before, sizes = sizes, _by_materials(problem, sizes)
        if sizes == before:
            break
    return sizes


def storage_room(problem: NetworkProblem) -> dict[str, float]:
    """The most of each material that can be in store, with every tank that may hold it."""
    tanks: dict[str, float] = defaultdict(float)
    for tank in problem.tanks.values():
        for name in dict.fromkeys(tank.materials):
            tanks[name] += tank.capacity
    return {
        name: min(
            0.0 if material.zero_wait else tanks.get(name, math.inf),
            math.inf if material.capacity is None else material.capacity,
        )
        for name, material in problem.materials.items()
    }


def _by_time_and_utilities(problem: NetworkProblem, way: TaskUnit) -> float:
    rooms = [(problem.horizon, way.fixed_time, way.variable_time)]
    for name, use in way.utilities.items():
        rooms.append((max(x for _, x in problem.utilities[name].limits), use.fixed, use.variable))
    if any(fixed > room * (1 + ROUNDING) for room, fixed, _ in rooms):
        return 0.0
    return min([way.max_batch, *((room - fixed) / rate for room, fixed, rate in rooms if rate)])


def _by_materials(
    problem: NetworkProblem, sizes: dict[tuple[str, str], float]
) -> dict[tuple[str, str], float]:
    """A batch takes no more than there ever is, and moves no more than its partners and stores."""
    ever = {name: math.inf if m.unlimited else m.initial for name, m in problem.materials.items()}
    offered, accepted = storage_room(problem), storage_room(problem)
    arrivals = [(delivery.material, delivery.amount) for delivery in problem.deliveries]
    for batch in problem.running:
        arrivals += [(m, x * batch.size) for m, x in problem.tasks[batch.task].produces.items()]
    for material, amount in arrivals:
        ever[material] += amount
        offered[material] += amount
    for order in problem.orders:
        accepted[order.material] += order.amount
    for (name, unit), size in sizes.items():
        task, way = problem.tasks[name], problem.tasks[name].units[unit]
        if size > 0:
            rate = size / (way.fixed_time + way.variable_time * size)
            for material, share in task.produces.items():
                ever[material] += share * rate * problem.horizon
                offered[material] += share * size
            for material, share in task.consumes.items():
                accepted[material] += share * size
    smaller = {}
    for (name, unit), size in sizes.items():
        task, least = problem.tasks[name], problem.tasks[name].units[unit].min_batch
        limits = [min(ever[m], offered[m]) / share for m, share in task.consumes.items() if share]
        limits += [accepted[m] / share for m, share in task.produces.items() if share]
        if (size := min([size, *limits])) > 0 and size >= least * (1 - ROUNDING):
            smaller[name, unit] = max(size, least)
    return smaller
