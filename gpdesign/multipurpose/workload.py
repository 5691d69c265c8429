"""What the demand asks of a design's equipment, or of the largest that the limits allow."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.orders import order_matters, short_order
from gpdesign.multipurpose.campaigns.packing import Order, last_end
from gpdesign.multipurpose.campaigns.service import (
    MARGIN,
    JointLevel,
    has_joint_level,
    service_rows,
)
from gpdesign.multipurpose.design import demands
from gpdesign.multipurpose.hours_per_unit import SizedPlant
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.hooks import Workload


def workload_of(
    plant: MultipurposePlant,
    design: MultipurposeDesign | None,
    tightest: Callable[[Bools, Floats], Floats],
) -> Workload:
    """`tightest` gives the fullest horizon row, for the clashes and the hours."""
    names, clashes, demand = list(plant.products), conflicts(plant), demands(plant)
    sized = SizedPlant.of_design(plant, design) if design else SizedPlant.largest(plant)
    per_unit = sized.hours_per_unit() if design else sized.least_hours_per_unit(demand)
    is_parallel = compatibilities(clashes).any()
    return Workload(
        names,
        np.array([plant.horizon]),
        demand[None],
        per_unit[None],
        horizon_path=lambda _: "horizon",
        demand_path=lambda _, product: f"products.{names[product]}.demand",
        tightest=partial(tightest, clashes) if is_parallel else np.ones_like,
        suits_demand=design is None and not all(t.required for t in plant.storage.values()),
        setup=sized.operation.setups,
        running_hours=sized.operation.least_whole_hours if plant.whole_batches else None,
        span=_span(plant, design, per_unit),
    )


def order_of(plant: MultipurposePlant, design: MultipurposeDesign) -> Order:
    places = {name: place for place, name in enumerate(plant.products)}
    started = [places[name] for campaign in design.campaigns or () for name in campaign.products]
    return list(dict.fromkeys([*started, *places.values()]))


def _span(
    plant: MultipurposePlant, design: MultipurposeDesign | None, hours_per_unit: Floats
) -> Callable[[Floats], float] | None:
    """The least horizon for some hours, where that is not simply the fullest row."""
    clashes, known = conflicts(plant), order_of(plant, design) if design else None
    if not plant.is_uncertain:
        if not order_matters(plant):
            return None
        return lambda hours: last_end(clashes, short_order(clashes, hours, known), hours)
    if not np.isfinite(hours_per_unit).all():
        return None
    level = JointLevel(plant, service_rows(plant, hours_per_unit, known)[0])
    # A design that is yet to be found needs room for the search's margin.
    margin = 1 + 2 * MARGIN * (design is None and has_joint_level(plant))
    return lambda others: margin * level.span(others, hours_per_unit)
