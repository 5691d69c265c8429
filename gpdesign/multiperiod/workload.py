"""What each period asks of a design's equipment, or of the largest that the limits allow."""

import numpy as np

from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.hooks import Workload


def workload_of(plant: MultiperiodPlant, design: MultiperiodDesign | None = None) -> Workload:
    arrays, names = PeriodArrays(plant, idle_lines=True), list(plant.products)
    if design:
        equipment = arrays.equipment_of(design)
    else:
        # Only the products that are made have to fill the vessels.
        equipment = (PeriodArrays(plant) if arrays.min_fills.any() else arrays).largest
    periods = [period.name for period in plant.periods]
    whole = arrays.by_period(equipment).least_whole_hours if plant.whole_batches else None
    return Workload(
        names,
        np.array([period.horizon for period in plant.periods]),
        np.array([[each.demand.get(name, 0.0) for name in names] for each in plant.periods]),
        arrays.by_epoch(equipment).hours_per_unit()[arrays.epochs[:, None], arrays.lines],
        horizon_path=lambda t: f"periods.{periods[t]}.horizon",
        demand_path=lambda t, i: f"periods.{periods[t]}.demand.{names[i]}",
        periods=periods,
        setup=arrays.setup_times[arrays.lines],
        running_hours=whole,
    )
