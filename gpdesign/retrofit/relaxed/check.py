"""Checks a relaxed plan by plain arithmetic: parts of vessels, and each stage's volume-hours."""

from collections.abc import Iterator, Mapping

from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.tolerance import at_least, at_most, equal
from gpdesign.retrofit.problem import Product, RetrofitPlant, Site, Stage
from gpdesign.retrofit.result import Equipment, ProductPlan, RetrofitPlan


def share_faults(path: str, site: Site, equipment: Equipment) -> Iterator[Fault]:
    shares, (least, most) = equipment.shares or {}, site.volume_range
    for name in {*shares, *equipment.kept, *equipment.sold, *equipment.bought}:
        if name not in (known := [*site.existing, *site.new_names]):
            yield Fault(path, unknown_name("vessel", name, known))
    for name, share in shares.items():
        yield from at_least(f"{path}.shares.{name}", share, 0, "none of it")
        yield from at_most(f"{path}.shares.{name}", share, 1, "all of it")
    for name, old in site.existing.items():
        kept = old.volume * (shares.get(name, 0) if old.resale_value else 1)
        yield from equal(f"{path}.kept.{name}", equipment.kept.get(name, 0), kept, old.volume)
        sold = equipment.sold.get(name, 0)
        yield from equal(f"{path}.sold.{name}", sold, old.volume - kept, old.volume)
    for name in site.new_names:
        share, volume = shares.get(name, 0), equipment.bought.get(name, 0)
        yield from at_least(f"{path}.bought.{name}", volume, share * least, "its part of the least")
        yield from at_most(f"{path}.bought.{name}", volume, share * most, "its part of the most")
    if isinstance(site, Stage):
        yield from at_least(f"{path}.shares", sum(shares.values()), 1, "one unit")


def time_faults(plant: RetrofitPlant, plan: RetrofitPlan) -> Iterator[Fault]:
    runs, running = plan.products or {}, {}
    for name, run in runs.items():
        path, product = f"products.{name}", plant.products[name]
        setup = _setup(product, run)
        running[name] = run.production / run.rate if run.rate and run.rate > 0 else 0.0
        yield from equal(f"{path}.setup_time", run.setup_time, setup)
        yield from equal(f"{path}.hours", run.hours, running[name] + setup)
    setups = sum(_setup(plant.products[name], run) for name, run in runs.items())
    yield from at_most("products", sum(running.values()) + setups, plant.horizon, "the horizon")
    for at in plant.stages:
        yield from _stage_faults(plant, plan, at, running)


def _setup(product: Product, run: ProductPlan) -> float:
    """A product that need not be made takes its setup in step with its production."""
    if product.min_production:
        return product.setup_time
    return product.setup_time * run.production / (product.max_production or 1)


def _stage_faults(
    plant: RetrofitPlant, plan: RetrofitPlan, at: str, running: Mapping[str, float]
) -> Iterator[Fault]:
    stage, equipment = plant.stages[at], (plan.stages or {})[at]
    olds, (smallest, largest) = stage.existing.values(), stage.volume_range
    sizes = [old.volume for old in olds]
    least = sum(old.volume for old in olds if not old.resale_value)
    least = least or min(sizes + [smallest] * stage.most_new)
    most, excess = sum(sizes) + stage.most_new * largest, 0.0
    for name, run in (plan.products or {}).items():
        product = plant.products[name]
        load = run.production * product.size_factor[at] * product.processing_time[at]
        yield from at_most(f"products.{name}", load, most * running[name], f"what {at} can pass")
        excess += max(load - least * running[name], 0)
    hours = plant.horizon - sum(p.setup_time for p in plant.products.values() if p.min_production)
    volume = sum(equipment.kept.values()) + sum(equipment.bought.values())
    yield from at_most(f"stages.{at}", least * hours + excess, volume * hours, "its volume-hours")
