"""A retrofit's equipment, held while its inputs change. Its demand is the least production."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.plant.changes import changed
from gpdesign.plant.held import FULL, HeldDesign, parts_of_whole
from gpdesign.plant.hooks import Workload
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan


class HeldRetrofit(HeldDesign[RetrofitPlant, RetrofitPlan]):
    earns: ClassVar[bool] = True
    main_output: ClassVar[str] = "profit"

    def _workload(self, plant: RetrofitPlant) -> Workload:
        least = [[product.min_production for product in plant.products.values()]]
        return replace(super()._workload(plant), demand=np.array(least, float))

    def _profit(self, plant: RetrofitPlant, made: Floats) -> float:
        cut = 1.0 if made[0] >= 1 else float(made[0]) / FULL**2
        least = {
            f"products.{name}.min_production": cut * product.min_production
            for name, product in plant.products.items()
        }
        planner = Planner(changed(plant, least), overtime=FULL - 1)
        return planner.profit(planner.equipment_of(self.design))

    def _shares_by_stage(
        self, plant: RetrofitPlant, workload: Workload, period: int
    ) -> tuple[Floats, Floats]:
        """Those of the most profitable use, which may make far more than it must."""
        planner = Planner(plant)
        plan = planner.plan(planner.equipment_of(self.design), None, self._hooks.monitor.nested())
        runs, limits = plan.products or {}, self._hooks.bottlenecks(plant, plan)
        parts = parts_of_whole(np.array([runs[name].hours or 0.0 for name in limits]))
        by_time = [[stage in each.cycle_time for stage in self.stages] for each in limits.values()]
        by_size = [[stage in each.batch_size for stage in self.stages] for each in limits.values()]
        return parts @ np.array(by_time), parts @ np.array(by_size)
