"""The network problem of a designed plant, and its campaign plan as a schedule of that network."""

import math
from collections import defaultdict
from itertools import permutations
from typing import Any

from gpdesign.core.checking import check, checked
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import Positive, Record
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from scheduling.link.route import Route
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Batch, NetworkSchedule


class _Request(Record):
    share: Positive


def network_from_design(
    plant: MultipurposePlant, design: MultipurposeDesign, share: float = 1.0
) -> NetworkProblem:
    """The network problem of making a plant's demand on its design's equipment, in the least time.

    Stages are visited in the plant's order, with no storage between them but the design's tanks.
    Setup times become changeovers. The horizon is long enough to run one batch at a time.

    Args:
        plant: A multipurpose plant.
        design: Its design, with whole unit counts.
        share: The share of each demand to make.
    """
    return _network(plant, design, share)[0]


def schedule_from_design(
    plant: MultipurposePlant, design: MultipurposeDesign, share: float = 1.0
) -> NetworkSchedule:
    """The design's campaigns, batch by batch, as a checked schedule of `network_from_design`.

    It serves as that network's `start`. With `whole_batches` it ends within the plant's horizon.

    Args:
        plant: A multipurpose plant.
        design: Its design, with whole unit counts and no tanks.
        share: The share of each demand to make.
    """
    network, routes = _network(plant, design, share)
    if design.storage:
        raise InputError([Fault("storage", "a design with tanks has no plan batch by batch")])
    batches, free = [], dict.fromkeys(plant.stages, 0.0)
    for name in dict.fromkeys(name for each in design.campaigns or () for name in each.products):
        run, steps = (design.products or {})[name], routes[name].steps
        shared = [step.stage for step in steps] if plant.parallel_campaigns else list(free)
        first = max(free[stage] for stage in shared) + (plant.products[name].setup_time or 0)
        for k in range(
            math.ceil(share * plant.products[name].demand / run.batch_size * (1 - 1e-7))
        ):
            for step in steps:
                units, start = list(step.task["units"]), first + k * run.cycle_time + step.start
                times = {"start": start, "end": start + step.time, "release": start + step.time}
                task = {"task": f"{name} on {step.stage}", "unit": units[k % len(units)]}
                batches.append(Batch.from_dict(task | times | {"size": run.batch_size}))
        free |= dict.fromkeys(shared, max(batch.end for batch in batches[-len(steps) :]))
    batches.sort(key=lambda batch: batch.start)
    found = {"goal": "makespan", "objective": max(free.values()), "measures": network.measures}
    return checked(network, NetworkSchedule.from_dict(found | {"batches": batches}))


def _network(
    plant: MultipurposePlant, design: MultipurposeDesign, share: float
) -> tuple[NetworkProblem, dict[str, Route]]:
    _Request(share=share)
    _require_buildable(plant, design)
    routes = {name: Route(plant, design, name, share) for name in plant.products}
    data: dict[str, Any] = {
        "objective": "makespan",
        "horizon": math.ceil(sum(route.longest_time for route in routes.values())),
        "materials": {key: it for route in routes.values() for key, it in route.materials.items()},
        "tasks": {f"{n} on {s.stage}": s.task for n, route in routes.items() for s in route.steps},
        **_setups(plant, routes),
    }
    if plant.measures:
        data["measures"] = plant.measures.model_copy(update={"rates": {}})
    for stage, tank in (design.storage or {}).items():
        held = [route.stored[stage] for route in routes.values() if stage in route.stored]
        place = {"capacity": tank.volume, "materials": held}
        data.setdefault("tanks", {})[f"tank after {stage}"] = place
    return NetworkProblem.from_dict(data), routes


def _require_buildable(plant: MultipurposePlant, design: MultipurposeDesign) -> None:
    if not (isinstance(plant, MultipurposePlant) and isinstance(design, MultipurposeDesign)):
        raise InputError("a network is made from a multipurpose plant and its design")
    if design.relaxed:
        raise InputError([Fault("relaxed", "a design needs whole units to be scheduled")])
    if faults := check(plant, design):
        raise InputError(faults, "the design")


def _setups(plant: MultipurposePlant, routes: dict[str, Route]) -> dict[str, Any]:
    """A changeover before each product; and before a unit's first, the shortest of them."""
    setups: dict[str, dict[str, float]] = defaultdict(dict)
    for name, route in routes.items():
        for step in route.steps:
            for unit in step.task["units"]:
                setups[unit][f"{name} on {step.stage}"] = plant.products[name].setup_time or 0
    found: dict[str, Any] = defaultdict(lambda: defaultdict(lambda: defaultdict(dict)))
    for unit, times in setups.items():
        for before, after in permutations(times, 2) if any(times.values()) else ():
            found["changeovers"][unit][before][after] = times[after]
        if shortest := min(times.values()):
            found["downtime"][unit] = [[0, shortest]]
    return found
