"""Lowers each max_volume to what a best plan can use, so that "no limit" spoils no scaling.

Two facts bound a new vessel. With P the profit of any plan, a plan that is as good spends at most
(all possible revenue + all resales - P), which bounds volume_cost * volume. And no product runs
faster than on the largest plant or with a cycle above its longest step, so no batch is above the
product of the two: volume beyond what that batch needs can be taken off any plan at no loss.
"""

import math

import numpy as np

from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant, Site

_SPARE = 2.0  # A limit is lowered only to this multiple of what can be used.


def with_useful_volumes(plant: RetrofitPlant) -> RetrofitPlant:
    """A plant with the same best profit, each of whose plans is a plan of `plant`."""
    planner = Planner(plant)
    return plant.replace(
        {
            f"{place.path}.max_volume": useful
            for place, useful in zip(planner.places, _useful_volumes(planner), strict=True)
            if useful < place.site.volume_range[1] and not place.site.standard_volumes
        }
    )


def usual_equipment(planner: Planner) -> list[dict[str, float]]:
    """All that may be owned, at useful volumes. Under added constraints it is only a scale."""
    return _capped(planner, _useful_volumes(planner))


def _useful_volumes(planner: Planner) -> list[float]:
    plant, budget = planner.plant, _most_spent(planner)
    by_price = [
        budget / place.volume_cost if place.volume_cost else math.inf for place in planner.places
    ]
    rates = planner.rates(_capped(planner, by_price))
    batches = rates * [max(product.processing_time.values()) for product in plant.products.values()]
    volumes = []
    for place, affordable in zip(planner.places, by_price, strict=True):
        if place.is_tank:
            factors = [
                2 * plant.storage[place.name].size_factor_of(name) for name in plant.products
            ]
        else:
            factors = [product.size_factor[place.name] for product in plant.products.values()]
        least, most = place.site.volume_range
        useful = max(_SPARE * min(affordable, float((batches * factors).max())), least)
        volumes.append(useful if place.site.most_new and 0 < useful < most else most)
    return volumes


def _most_spent(planner: Planner) -> float:
    """On new vessels, by a plan that beats each of a ladder of plans with ever smaller ones."""
    places, market = planner.places, planner.market
    caps = max(place.site.volume_range[1] for place in places) / 3.0 ** np.arange(40)
    best = max(planner.profit(_capped(planner, [cap] * len(places))) for cap in caps)
    resales = sum(old.resale_value for place in places for old in place.site.existing.values())
    return float(market.profit @ market.most + resales - best)


def _capped(planner: Planner, caps: list[float]) -> list[dict[str, float]]:
    """All that may be owned, with each new vessel no larger than its place's cap."""
    return [
        {**place.as_it_is(), **dict.fromkeys(place.site.new_names, _size_within(place.site, cap))}
        for place, cap in zip(planner.places, caps, strict=True)
    ]


def _size_within(site: Site, cap: float) -> float:
    """The largest on offer or, if all are above the cap, the smallest."""
    least, most = site.volume_range
    sizes = site.standard_volumes or [min(max(cap, least), most)]
    return float(max((size for size in sizes if size <= cap), default=least))
