"""Checks a design against its plant by plain arithmetic, with no model or solver code."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import prod

from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.tolerance import RELATIVE, at_least, at_most, equal, same_names
from gpdesign.multipurpose.problem import MultipurposePlant, Product
from gpdesign.multipurpose.result import (
    Campaign,
    MultipurposeDesign,
    ProductRun,
    SizedStage,
    SizedTank,
)
from gpdesign.plant.checks import (
    batch_held,
    batch_limit_faults,
    count_faults,
    fill_faults,
    is_size,
    timing,
    vessel_faults,
    vessel_price,
    volume_faults,
    whole_faults,
)
from gpdesign.plant.records import Stage

Batches = Mapping[str, float]


def check(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[Fault]:
    """Every rule that the design breaks."""
    if malformed := list(_shape_faults(plant, design)):
        yield from malformed
        return
    stages, runs, tanks = design.stages or {}, design.products or {}, design.storage or {}
    batches = {name: _batches(plant.products[name], run) for name, run in runs.items()}
    for name, stage in plant.stages.items():
        yield from _stage_faults(f"stages.{name}", stage, stages[name], design.relaxed)
    rooms = {name: batch_held(stage, 1) for name, stage in stages.items()}
    hours, per_unit, units = {}, {}, {name: stage.units for name, stage in stages.items()}
    for name, product in plant.products.items():
        path, run, times = f"products.{name}", runs[name], product.processing_time
        least, passage = timing(product, times, plant.stages, stages, units, batches[name])
        # A product may run slower than it could, as an added constraint can make it.
        per_unit[name] = max(least, run.cycle_time / run.batch_size)
        cycle, hours[name] = per_unit[name] * run.batch_size, product.setup_time or 0
        if plant.whole_batches:
            yield from count_faults(f"{path}.batches", run.batches, run.batch_size, product.demand)
            hours[name] += (run.batches - 1) * cycle + passage
        else:
            yield from equal(f"{path}.batches", run.batches, product.demand / run.batch_size)
            hours[name] += product.demand * per_unit[name]
        yield from _batch_faults(plant, name, batches[name], stages, rooms)
        yield from _run_faults(path, plant, run, batches[name], cycle, hours[name])
    if plant.storage or any(run.batch_sizes for run in runs.values()):
        yield from _storage_faults(plant, tanks, batches)
    plan_faults = list(_campaign_faults(plant, design.campaigns or (), hours))
    yield from plan_faults
    if plant.is_uncertain and not plan_faults:
        from gpdesign.multipurpose.check_service import service_faults  # It needs NumPy.

        yield from service_faults(plant, design.campaigns or (), hours, per_unit)
    yield from _cost_faults(plant, design)


def _shape_faults(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[Fault]:
    yield from same_names("stages", design.stages, plant.stages, "stage")
    yield from same_names("products", design.products, plant.products, "product")
    sizes = {}
    for name, stage in (design.stages or {}).items():
        size_key = plant.stages[name].size_key if name in plant.stages else "volume"
        for key in ("units", "in_phase", size_key):
            sizes[f"stages.{name}.{key}"] = getattr(stage, key)
    for name, tank in (design.storage or {}).items():
        sizes[f"storage.{name}.volume"] = tank.volume
        if name not in plant.storage:
            yield Fault(f"storage.{name}", "is not a place where the plant may have a tank")
    for name, run in (design.products or {}).items():
        sizes[f"products.{name}.batch_size"] = run.batch_size
        if run.batch_sizes is not None and name in plant.products:
            path = f"products.{name}.batch_sizes"
            yield from same_names(path, run.batch_sizes, plant.products[name].size_factor, "stage")
            sizes |= {f"{path}.{stage}": size for stage, size in run.batch_sizes.items()}
    for path, size in sizes.items():
        if size is None or not is_size(size):
            yield Fault(path, f"must be a positive size, not {size}")


def _batches(product: Product, run: ProductRun) -> Batches:
    return run.batch_sizes or dict.fromkeys(product.size_factor, run.batch_size)


def _stage_faults(path: str, stage: Stage, sized: SizedStage, relaxed: bool) -> Iterator[Fault]:
    yield from whole_faults(f"{path}.units", [sized.units], relaxed)
    yield from at_least(f"{path}.units", sized.units, stage.min_units, "min_units")
    yield from at_most(f"{path}.units", sized.units, stage.max_units, "max_units")
    yield from vessel_faults(path, stage, sized, relaxed)


def _batch_faults(
    plant: MultipurposePlant,
    name: str,
    batches: Batches,
    stages: Mapping[str, SizedStage],
    rooms: Mapping[str, float],
) -> Iterator[Fault]:
    path, product = f"products.{name}.batch_size", plant.products[name]
    for stage, factor in product.size_factor.items():
        fits = rooms[stage] / factor
        if (fill := batches[stage] / fits) > 1:
            volume, what = stages[stage].size, f"what {name}'s batch needs"
            yield from at_least(f"stages.{stage}.volume", volume, fill * volume, what)
        if plant.stages[stage].min_fill:
            yield from fill_faults(path, stage, plant.stages[stage], batches[stage], fits)
    yield from batch_limit_faults(path, product, batches.values())


def _run_faults(
    path: str,
    plant: MultipurposePlant,
    run: ProductRun,
    batches: Batches,
    cycle: float,
    hours: float,
) -> Iterator[Fault]:
    if run.batch_size != next(
        batches[name] for name in reversed([*plant.stages]) if name in batches
    ):
        yield Fault(f"{path}.batch_size", "is not one of its batch_sizes, or not the last")
    yield from equal(f"{path}.cycle_time", run.cycle_time, cycle)
    yield from equal(f"{path}.hours", run.hours, hours)


def _storage_faults(
    plant: MultipurposePlant, tanks: Mapping[str, SizedTank], batches: Mapping[str, Batches]
) -> Iterator[Fault]:
    for after, tank in plant.storage.items():
        if after in tanks:
            yield from volume_faults(
                f"storage.{after}.volume", tanks[after].volume, tank.min_volume, tank.max_volume
            )
        elif tank.required:
            yield Fault(f"storage.{after}", "is required, but the design has no tank there")
    places = list(plant.stages)
    for name, sizes in batches.items():
        for before, after in pairwise(stage for stage in places if stage in sizes):
            between = places[places.index(before) : places.index(after)] if tanks else []
            passed = {place: tanks[place] for place in between if place in tanks}
            path, ends = f"products.{name}.batch_sizes.{after}", (sizes[before], sizes[after])
            if passed:
                yield from _passage_faults(path, plant, name, passed, ends)
            elif max(ends) > min(ends) * (1 + RELATIVE):
                yield Fault(path, f"differs from the batch at {before}, with no tank between")


def _passage_faults(
    path: str,
    plant: MultipurposePlant,
    name: str,
    tanks: Mapping[str, SizedTank],
    ends: tuple[float, float],
) -> Iterator[Fault]:
    """Of the tanks between two vessels. A batch between two of them is as small as can be."""
    ratios = [plant.storage[place].max_batch_ratio for place in tanks]
    yield from at_most(path, max(ends) / min(ends), prod(ratios), "max_batch_ratio")
    least = plant.products[name].min_batch or 0
    between = [
        max(ends[0] / prod(ratios[:k]), ends[1] / prod(ratios[k:]), least)
        for k in range(1, len(ratios))
    ]
    for place, sides in zip(tanks, pairwise([ends[0], *between, ends[1]]), strict=True):
        tank, what = plant.storage[place], f"what {name} needs"
        held = tank.size_factor_of(name) * (sum(sides) if tank.sizing == "sum" else max(sides))
        yield from at_least(f"storage.{place}.volume", tanks[place].volume, held, what)


def _campaign_faults(
    plant: MultipurposePlant, campaigns: Sequence[Campaign], hours: Mapping[str, float]
) -> Iterator[Fault]:
    given = dict.fromkeys(plant.products, 0.0)
    free_from, ended, are_single = 0.0, dict[str, float](), plant.has_single_campaigns
    for place, campaign in enumerate(campaigns):
        path = f"campaigns.{place}"
        yield from at_least(f"{path}.start", campaign.start, free_from, "the end of what precedes")
        yield from at_least(f"{path}.end", campaign.end, campaign.start, "its start")
        yield from at_most(f"{path}.end", campaign.end, plant.horizon, "the horizon")
        yield from _clash_faults(f"{path}.products", plant, campaign.products)
        free_from = max(free_from, campaign.end)
        for name in filter(given.__contains__, dict.fromkeys(campaign.products)):
            given[name] += campaign.end - campaign.start
            pause = campaign.start - ended.get(name, campaign.start)
            if are_single and pause > RELATIVE * plant.horizon:
                yield Fault(path, f"takes up {name} again, but campaigns are uninterrupted")
            ended[name] = campaign.end
    for name, need in hours.items():
        # A short run late in the year is a difference of two large times.
        rounding = 1e-14 * plant.horizon
        yield from at_least("campaigns", given[name] + rounding, need, f"the hours {name} needs")


def _clash_faults(path: str, plant: MultipurposePlant, names: Sequence[str]) -> Iterator[Fault]:
    if len(names) > 1 and not plant.parallel_campaigns:
        yield Fault(path, "has several products, but parallel_campaigns is false")
    user: dict[str, str] = {}
    for name in names:
        if name not in plant.products:
            yield Fault(path, unknown_name("product", name, plant.products))
            continue
        for stage in (*plant.products[name].size_factor, *plant.products[name].duty_factor):
            if stage in user:
                yield Fault(path, f"{user[stage]} and {name} both use {stage}")
            user[stage] = name


def _cost_faults(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[Fault]:
    total = 0.0
    for name, sized in (design.stages or {}).items():
        cost = vessel_price(plant.stages[name], sized.size) * sized.units * sized.in_phase
        yield from equal(f"stages.{name}.cost", sized.cost, cost)
        total += cost
    for name, bought in (design.storage or {}).items():
        cost = vessel_price(plant.storage[name], bought.volume)
        yield from equal(f"storage.{name}.cost", bought.cost, cost)
        total += cost
    runs = (design.products or {}).items()
    batch_costs = sum((plant.products[name].batch_cost or 0) * run.batches for name, run in runs)
    yield from equal("batch_costs", design.batch_costs, batch_costs)
    total += batch_costs
    yield from equal("objective", design.objective, total)
    if design.bound is not None:
        yield from at_most("bound", design.bound, total, "the cost of this design")
