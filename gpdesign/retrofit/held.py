"""A retrofit's equipment, held while its inputs change. Its demand is the least production."""

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpdesign.plant.changes import changed
from gpdesign.plant.held import FULL, HeldDesign, Pace, Use, parts_of_whole
from gpdesign.plant.hooks import Workload
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan


class HeldRetrofit(HeldDesign[RetrofitPlant, RetrofitPlan]):
    earns: ClassVar[bool] = True
    main_output: ClassVar[str] = "profit"

    def at_once(self, paths: Collection[str]) -> int:
        """Each sample needs a plan of its own, for its profit."""
        return 0

    def use(self, plant: RetrofitPlant) -> Use:
        """The bottlenecks are those of the best use, which may make more than it must."""
        use, products = super().use(plant), plant.products
        owed = sum(product.min_production for product in products.values())
        part = 1 - float(use.shortfall[0]) / owed if use.shortfall[0] else 1.0
        least = {
            f"products.{name}.min_production": product.min_production * part / FULL**2
            for name, product in products.items()
        }
        planner = Planner(changed(plant, least))
        planner.rules = None  # The equipment is bought, whatever it would cost now.
        plan = planner.plan(planner.equipment_of(self.design), None, self._hooks.monitor.nested())
        runs, limits = plan.products or {}, self._hooks.bottlenecks(plant, plan)
        parts = parts_of_whole(np.array([[runs[name].hours or 0.0 for name in limits]]))
        by_time = [[stage in each.cycle_time for stage in self.stages] for each in limits.values()]
        by_size = [[stage in each.batch_size for stage in self.stages] for each in limits.values()]
        return use._replace(
            profit=np.array([plan.objective], float),
            time_shares=parts @ np.array(by_time),
            size_shares=parts @ np.array(by_size),
        )

    def _workload(self, plant: RetrofitPlant) -> Workload:
        least = [[product.min_production for product in plant.products.values()]]
        return replace(super()._workload(plant), demand=np.array(least, float))

    def _pace_of(self, plant: RetrofitPlant, workload: Workload) -> Pace:
        """The plan names the bottlenecks, so no input need be nudged to find them."""
        none = np.zeros((1, *workload.demand.shape, len(self.stages)), bool)
        return Pace(workload.hours_per_unit[None], none, none)
