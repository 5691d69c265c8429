"""Checks a plan against its plant by plain arithmetic, with no model or solver code."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.tolerance import RELATIVE, at_least, at_most, equal, same_names
from gpdesign.plant.checks import stage_rates, volume_faults
from gpdesign.retrofit.problem import RetrofitPlant, Site, Stage
from gpdesign.retrofit.relaxed.check import share_faults, time_faults
from gpdesign.retrofit.result import Equipment, ProductPlan, RetrofitPlan, notation

_TIGHT = 1e-4  # A reported bottleneck has no more slack than this.


def check(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[Fault]:
    """Every rule that the plan breaks."""
    if malformed := list(_shape_faults(plant, plan)):
        yield from malformed
        return
    for path, site, equipment in _sites(plant, plan):
        yield from (share_faults if plan.relaxed else _equipment_faults)(path, site, equipment)
    for name, run in (plan.products or {}).items():
        path, product = f"products.{name}.production", plant.products[name]
        yield from at_least(path, run.production, product.min_production, "the least")
        yield from at_most(path, run.production, product.max_production, "the most")
    yield from (time_faults if plan.relaxed else _running_faults)(plant, plan)
    yield from _money_faults(plant, plan)


def _running_faults(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[Fault]:
    hours = 0.0
    for name, run in (plan.products or {}).items():
        yield from _product_faults(plant, plan, name, run)
        hours += _hours(plant, name, run)
    yield from at_most("products", hours, plant.horizon, "the horizon in their total hours")


def _sites(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[tuple[str, Site, Equipment]]:
    for name, equipment in (plan.stages or {}).items():
        yield f"stages.{name}", plant.stages[name], equipment
    for name, equipment in (plan.storage or {}).items():
        yield f"storage.{name}", plant.storage[name], equipment


def _shape_faults(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[Fault]:
    yield from same_names("stages", plan.stages, plant.stages, "stage")
    yield from same_names("storage", plan.storage, plant.storage, "tank position")
    yield from same_names("products", plan.products, plant.products, "product")
    for name, run in () if plan.relaxed else (plan.products or {}).items():
        path = f"products.{name}"
        yield from same_names(f"{path}.batch_sizes", run.batch_sizes, plant.stages, "stage")
        yield from same_names(f"{path}.groups", run.groups, plant.stages, "stage")
        for stage, size in run.batch_sizes.items():
            yield from at_least(f"{path}.batch_sizes.{stage}", size, 0, "an empty batch")
        for stage, groups in run.groups.items():
            if not groups or not all(groups):
                yield Fault(f"{path}.groups.{stage}", "needs a group, and a unit in each group")
        for stage in run.tanks:
            if stage not in plant.storage:
                yield Fault(f"{path}.tanks", unknown_name("tank position", stage, plant.storage))


def _owned(equipment: Equipment) -> dict[str, float]:
    return {**equipment.kept, **equipment.bought}


def _equipment_faults(path: str, site: Site, equipment: Equipment) -> Iterator[Fault]:
    for name in site.existing:
        if (name in equipment.kept) == (name in equipment.sold):
            yield Fault(path, f"must either keep or sell {name}")
    for key, vessels in (("kept", equipment.kept), ("sold", equipment.sold)):
        for name, volume in vessels.items():
            if name in site.existing:
                yield from equal(f"{path}.{key}.{name}", volume, site.existing[name].volume)
            else:
                yield Fault(f"{path}.{key}.{name}", unknown_name("old vessel", name, site.existing))
    yield from at_most(f"{path}.bought", len(equipment.bought), site.most_new, "the number allowed")
    for name, volume in equipment.bought.items():
        if name in site.existing:
            yield Fault(f"{path}.bought.{name}", "has the name of an old vessel")
        yield from _size_faults(f"{path}.bought.{name}", site, volume)


def _size_faults(path: str, site: Site, volume: float) -> Iterator[Fault]:
    if site.standard_volumes is None:
        yield from volume_faults(path, volume, *site.volume_range)
    elif all(abs(volume - size) > RELATIVE * size for size in site.standard_volumes):
        yield Fault(path, f"{volume:.10g} is not one of the standard_volumes")


def _cost(site: Site, equipment: Equipment, shares: Mapping[str, float]) -> float:
    fixed, per_volume = site.fixed_cost or 0, site.volume_cost or 0
    bought = equipment.bought.items()
    return sum(fixed * shares.get(name, 1) + per_volume * volume for name, volume in bought)


def _resale(site: Site, equipment: Equipment) -> float:
    sold = equipment.sold
    return sum(old.resale_value * sold.get(n, 0) / old.volume for n, old in site.existing.items())


def _stage_rates(plant: RetrofitPlant, name: str, run: ProductPlan) -> dict[str, float]:
    groups = {at: len(each) for at, each in run.groups.items()}
    return stage_rates(plant.products[name].processing_time, groups, run.batch_sizes)


def _rate(plant: RetrofitPlant, name: str, run: ProductPlan) -> float:
    """A product may run slower than it could, as an added constraint can make it."""
    return min(*_stage_rates(plant, name, run).values(), math.inf if run.rate is None else run.rate)


def _hours(plant: RetrofitPlant, name: str, run: ProductPlan) -> float:
    if run.production <= 0:
        return 0.0
    running = run.production / rate if (rate := _rate(plant, name, run)) > 0 else math.inf
    return plant.products[name].setup_time + running


def _product_faults(
    plant: RetrofitPlant, plan: RetrofitPlan, name: str, run: ProductPlan
) -> Iterator[Fault]:
    path, product = f"products.{name}", plant.products[name]
    rates = _stage_rates(plant, name, run)
    yield from equal(f"{path}.rate", run.rate, max(_rate(plant, name, run), 0))
    yield from equal(f"{path}.hours", run.hours, _hours(plant, name, run))
    yield from equal(
        f"{path}.setup_time", run.setup_time, product.setup_time * (run.production > 0)
    )
    full = []
    for at, equipment in (plan.stages or {}).items():
        groups, units = run.groups[at], _owned(equipment)
        yield from _group_faults(f"{path}.groups.{at}", plant.stages[at], units, groups)
        room = min(sum(units.get(unit, 0) for unit in group) for group in groups)
        need = product.size_factor[at] * run.batch_sizes[at]
        yield from at_most(f"{path}.batch_sizes.{at}", need, room, "its least group's volume")
        if need >= room * (1 - _TIGHT):
            full.append(at)
        if run.configuration is not None and run.configuration.get(at) != notation(groups):
            yield Fault(f"{path}.configuration.{at}", f"does not say {notation(groups)}")
    yield from _transfer_faults(plant, plan, name, run)
    if run.bottleneck:
        slowest = [at for at in rates if rates[at] <= min(rates.values()) * (1 + _TIGHT)]
        loads = {at: _tank_load(plant, plan, name, at) for at in plant.stages if at in run.tanks}
        tanks = [at for at, (need, room) in loads.items() if need >= room * (1 - _TIGHT)]
        for key, tight in (("volume", full), ("time", slowest), ("tanks", tanks)):
            for at in getattr(run.bottleneck, key):
                if at not in tight:
                    yield Fault(f"{path}.bottleneck.{key}", f"names {at}, which is not limiting")


def _group_faults(
    path: str, stage: Stage, units: Mapping[str, float], groups: Sequence[Sequence[str]]
) -> Iterator[Fault]:
    used = [unit for group in groups for unit in group]
    if len(set(used)) < len(used):
        yield Fault(path, "uses a unit twice")
    for unit in used:
        if unit not in units:
            yield Fault(path, f"uses {unit}, which is neither kept nor bought")
    if stage.max_groups:
        yield from at_most(path, len(groups), stage.max_groups, "max_groups")
    if stage.max_in_phase:
        yield from at_most(path, max(map(len, groups)), stage.max_in_phase, "max_in_phase")


def _tank_load(
    plant: RetrofitPlant, plan: RetrofitPlan, name: str, after: str
) -> tuple[float, float]:
    """The volume that a product needs in the tanks after a stage, and the volume there is."""
    batches = (plan.products or {})[name].batch_sizes
    both = batches[after] + batches[dict(pairwise(plant.stages))[after]]
    room = sum(_owned((plan.storage or {})[after]).values())
    return plant.storage[after].size_factor_of(name) * both, room


def _transfer_faults(
    plant: RetrofitPlant, plan: RetrofitPlan, name: str, run: ProductPlan
) -> Iterator[Fault]:
    for before, after in pairwise(plant.stages):
        path = f"products.{name}.batch_sizes.{after}"
        smaller, larger = sorted((run.batch_sizes[before], run.batch_sizes[after]))
        if before in run.tanks:
            most = plant.storage[before].max_batch_ratio * smaller
            yield from at_most(path, larger, most, f"what max_batch_ratio allows after {before}")
            need, room = _tank_load(plant, plan, name, before)
            yield from at_most(f"storage.{before}", need, room, f"its volume, for {name}")
        elif larger > smaller * (1 + RELATIVE):
            yield Fault(path, f"differs from the batch at {before}, with no tank between them")


def _money_faults(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[Fault]:
    runs, purchases, resales = (plan.products or {}).items(), 0.0, 0.0
    for path, site, equipment in _sites(plant, plan):
        shares = (equipment.shares or {}) if plan.relaxed else {}
        cost, resale = _cost(site, equipment, shares), _resale(site, equipment)
        yield from equal(f"{path}.cost", equipment.cost, cost)
        yield from equal(f"{path}.resale", equipment.resale, resale)
        purchases, resales = purchases + cost, resales + resale
    earnings = [plant.products[name].profit * run.production for name, run in runs]
    profit, scale = sum(earnings) - purchases + resales, sum(map(abs, earnings)) + purchases
    yield from equal("revenue", plan.revenue, sum(earnings), scale)
    yield from equal("purchases", plan.purchases, purchases)
    if plant.max_investment is not None:
        yield from at_most("purchases", purchases, plant.max_investment, "max_investment")
    yield from equal("resales", plan.resales, resales)
    if plan.objective is None:
        yield Fault("objective", "is missing from the result")
    yield from equal("objective", plan.objective, profit, scale)
    if plan.bound is not None and plan.bound < profit - RELATIVE * (scale + resales):
        yield Fault("bound", f"{plan.bound:.10g} is below the plan's own profit, {profit:.10g}")
    if plan.baseline is not None:
        yield from equal("gain", plan.gain, profit - plan.baseline, scale + resales)
