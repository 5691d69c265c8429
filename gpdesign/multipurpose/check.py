"""Checks a design against its plant by plain arithmetic, with no model or solver code."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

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
    is_size,
    stage_rates,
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
    hours, units = {}, {name: stage.units for name, stage in stages.items()}
    for name, product in plant.products.items():
        rate = min(stage_rates(product.processing_time, units, batches[name]).values())
        # A product may run slower than it could, as an added constraint can make it.
        hours[name] = product.demand * max(1 / rate, runs[name].cycle_time / runs[name].batch_size)
        yield from _batch_faults(name, product, batches[name], stages)
        yield from _run_faults(f"products.{name}", product, runs[name], batches[name], hours[name])
    yield from _storage_faults(plant, tanks, batches)
    yield from _campaign_faults(plant, design.campaigns or (), hours)
    yield from _cost_faults(plant, design)


def _shape_faults(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[Fault]:
    yield from same_names("stages", design.stages, plant.stages, "stage")
    yield from same_names("products", design.products, plant.products, "product")
    sizes = {}
    for name, stage in (design.stages or {}).items():
        for key in ("units", "in_phase", "volume"):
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
        if not is_size(size):
            yield Fault(path, f"must be a positive size, not {size}")


def _batches(product: Product, run: ProductRun) -> Batches:
    return run.batch_sizes or dict.fromkeys(product.size_factor, run.batch_size)


def _stage_faults(path: str, stage: Stage, sized: SizedStage, relaxed: bool) -> Iterator[Fault]:
    yield from whole_faults(f"{path}.units", [sized.units], relaxed)
    yield from at_least(f"{path}.units", sized.units, stage.min_units, "min_units")
    yield from at_most(f"{path}.units", sized.units, stage.max_units, "max_units")
    yield from vessel_faults(path, stage, sized, relaxed)


def _batch_faults(
    name: str, product: Product, batches: Batches, stages: Mapping[str, SizedStage]
) -> Iterator[Fault]:
    for stage, factor in product.size_factor.items():
        if (fill := batches[stage] / batch_held(stages[stage], factor)) > 1:
            volume, what = stages[stage].volume, f"what {name}'s batch needs"
            yield from at_least(f"stages.{stage}.volume", volume, fill * volume, what)
    yield from batch_limit_faults(f"products.{name}.batch_size", product, batches.values())


def _run_faults(
    path: str, product: Product, run: ProductRun, batches: Batches, hours: float
) -> Iterator[Fault]:
    if run.batch_size not in batches.values():
        yield Fault(f"{path}.batch_size", "is not one of its batch_sizes")
    count = product.demand / run.batch_size
    yield from equal(f"{path}.batches", run.batches, count)
    yield from equal(f"{path}.cycle_time", run.cycle_time, hours / count)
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
    for name, sizes in batches.items():
        for before, after in pairwise(stage for stage in plant.stages if stage in sizes):
            small, large = sorted((sizes[before], sizes[after]))
            path = f"products.{name}.batch_sizes.{after}"
            if before not in tanks:
                if large > small * (1 + RELATIVE):
                    yield Fault(path, f"differs from the batch at {before}, with no tank between")
                continue
            tank = plant.storage[before]
            yield from at_most(path, large / small, tank.max_batch_ratio, "max_batch_ratio")
            held = tank.size_factor_of(name) * (small + large if tank.sizing == "sum" else large)
            yield from at_least(
                f"storage.{before}.volume", tanks[before].volume, held, f"what {name} needs"
            )


def _campaign_faults(
    plant: MultipurposePlant, campaigns: Sequence[Campaign], hours: Mapping[str, float]
) -> Iterator[Fault]:
    given = dict.fromkeys(plant.products, 0.0)
    free_from = 0.0
    for place, campaign in enumerate(campaigns):
        path = f"campaigns.{place}"
        yield from at_least(f"{path}.start", campaign.start, free_from, "the end of what precedes")
        yield from at_least(f"{path}.end", campaign.end, campaign.start, "its start")
        yield from at_most(f"{path}.end", campaign.end, plant.horizon, "the horizon")
        yield from _clash_faults(f"{path}.products", plant, campaign.products)
        free_from = max(free_from, campaign.end)
        for name in given.keys() & set(campaign.products):
            given[name] += campaign.end - campaign.start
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
        for stage in plant.products[name].size_factor:
            if stage in user:
                yield Fault(path, f"{user[stage]} and {name} both use {stage}")
            user[stage] = name


def _cost_faults(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[Fault]:
    total = 0.0
    for name, sized in (design.stages or {}).items():
        cost = vessel_price(plant.stages[name], sized.volume) * sized.units * sized.in_phase
        yield from equal(f"stages.{name}.cost", sized.cost, cost)
        total += cost
    for name, bought in (design.storage or {}).items():
        cost = vessel_price(plant.storage[name], bought.volume)
        yield from equal(f"storage.{name}.cost", bought.cost, cost)
        total += cost
    yield from equal("objective", design.objective, total)
    if design.bound is not None:
        yield from at_most("bound", design.bound, total, "the cost of this design")
