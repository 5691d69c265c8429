"""The network problem of a designed plant, to see the design run in whole batches."""

import math
from collections.abc import Iterator
from typing import Any

from gpdesign.core.checking import check
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import Positive, Record
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from scheduling.network.problem import NetworkProblem


class _Request(Record):
    share: Positive


def network_from_design(
    plant: MultipurposePlant, design: MultipurposeDesign, share: float = 1.0
) -> NetworkProblem:
    """The network problem of making a plant's demand on its design's equipment, in the least time.

    Stages are visited in the plant's order, with no storage between them but the design's tanks.
    The horizon is long enough to run one batch at a time.

    Args:
        plant: A multipurpose plant.
        design: Its design, with whole unit counts.
        share: The share of each demand to make.
    """
    _Request(share=share)
    _require_buildable(plant, design)
    data: dict[str, Any] = {"objective": "makespan", "horizon": 0.0, "materials": {}, "tasks": {}}
    for product in plant.products:
        _add_product(data, plant, design, product, share * plant.products[product].demand)
    data["horizon"] = math.ceil(data["horizon"])
    if tanks := design.storage:
        data["tanks"] = {
            f"tank after {stage}": {
                "capacity": tank.volume,
                "materials": [f"{product} after {stage}" for product in plant.products],
            }
            for stage, tank in tanks.items()
        }
    return NetworkProblem.from_dict(data)


def _require_buildable(plant: MultipurposePlant, design: MultipurposeDesign) -> None:
    if not (isinstance(plant, MultipurposePlant) and isinstance(design, MultipurposeDesign)):
        raise InputError("a network is made from a multipurpose plant and its design")
    if design.relaxed:
        raise InputError([Fault("relaxed", "a design needs whole units to be scheduled")])
    if faults := check(plant, design):
        raise InputError(faults, "the design")


def _add_product(
    data: dict[str, Any],
    plant: MultipurposePlant,
    design: MultipurposeDesign,
    name: str,
    demand: float,
) -> None:
    product, materials = plant.products[name], data["materials"]
    batches = dict(_largest_batches(plant, design, name))
    materials[f"{name} feed"] = {"unlimited": True}
    inputs = {f"{name} feed": 1.0}
    for stage, batch in batches.items():
        if stage == next(reversed(batches)):
            outputs, materials[name] = {name: 1.0}, {"demand": demand}
        elif stage in (design.storage or {}):
            # A tank's capacity is a volume, so its materials are counted by volume too.
            outputs = {f"{name} after {stage}": plant.storage[stage].size_factor_of(name)}
            materials[f"{name} after {stage}"] = {}
        else:
            outputs = {f"{name} after {stage}": 1.0}
            materials[f"{name} after {stage}"] = {"capacity": 0}
        way = {"fixed_time": product.processing_time[stage], "max_batch": batch}
        if product.min_batch:
            way["min_batch"] = min(product.min_batch, batch)
        count = round((design.stages or {})[stage].units)
        units = {f"{stage} #{number + 1}" if count > 1 else stage: way for number in range(count)}
        data["tasks"][f"{name} on {stage}"] = {
            "consumes": inputs,
            "produces": outputs,
            "units": units,
        }
        inputs = outputs
    passes = math.ceil(demand / min(batches.values()))
    data["horizon"] += passes * sum(product.processing_time.values())


def _largest_batches(
    plant: MultipurposePlant, design: MultipurposeDesign, name: str
) -> Iterator[tuple[str, float]]:
    """By stage, the largest batch that passes every vessel from one tank to the next."""
    product = plant.products[name]
    route = [stage for stage in plant.stages if stage in product.size_factor]
    section: dict[str, float] = {}
    for stage in route:
        vessels = (design.stages or {})[stage]
        section[stage] = vessels.in_phase * vessels.volume / product.size_factor[stage]
        if stage == route[-1] or stage in (design.storage or {}):
            batch = min(*section.values(), product.max_batch or math.inf)
            yield from dict.fromkeys(section, batch).items()
            section = {}
