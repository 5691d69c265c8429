"""A plan with its discrete choices held: a small smooth model, for uniqueness and sensitivity.

Each variable is measured against its value in the plan, so that the plant's own numbers appear
only as coefficients.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from operator import mul

import cvxpy as cp
import numpy as np

from gpdesign.plant.hooks import Study
from gpdesign.plant.model import Quantity
from gpdesign.retrofit.problem import RetrofitPlant, Site
from gpdesign.retrofit.result import Equipment, ProductPlan, RetrofitPlan

_FAR = 1e6  # No quantity is followed further than this factor from the plan.

SETTLED = (
    "the other discrete choices (what is bought, kept and sold; which products are made; "
    "their groups and their use of tanks)",
)


class FixedModel:
    def __init__(self, plant: RetrofitPlant, plan: RetrofitPlan) -> None:
        self._plant = plant
        self._quantities: dict[str, Quantity] = {}
        self._constraints: list[cp.Constraint] = []
        self._volumes: dict[str, dict[str, cp.Expression]] = {}
        self._costs: list[cp.Expression] = [cp.Constant(0.0)]
        self._purchases: list[cp.Expression] = [cp.Constant(0.0)]
        self._spent = plan.purchases or 1.0
        self._sales: list[cp.Expression] = []
        self._shares: list[cp.Expression] = [cp.Constant(0.0)]
        for table in ("stages", "storage"):
            for name, equipment in getattr(plan, table).items():
                self._add_site(f"{table}.{name}", getattr(plant, table)[name], equipment)
        for name, run in (plan.products or {}).items():
            if run.production > 0:
                self._add_product(name, run)
            elif run.rate:
                # It is made only if it must be, and then at the rate that it has now.
                product = plant.products[name]
                self._shares.append(cp.Constant(product.min_production / run.rate / plant.horizon))
                self._costs.append(cp.Constant(-product.profit * product.min_production))

    def study(self) -> Study:
        # As a variable, it leaves a model even of a plan that buys and makes nothing.
        whole = cp.Variable(name="horizon", bounds=[0, 2])
        horizon = sum(self._shares) <= whole
        constraints, purchases = [*self._constraints, horizon, whole == 1], sum(self._purchases)
        if (budget := self._plant.max_investment) is not None:
            constraints.append(purchases / self._spent <= budget / self._spent)
        return Study(
            cp.Problem(cp.Maximize(-sum(self._costs) - purchases), constraints),
            self._quantities,
            reward=sum(self._sales, 0.0),
            horizons=lambda compiled: {"horizon": int(compiled.constraint_rows[horizon.id][0])},
            settled=SETTLED,
        )

    def _variable(self, path: str, size: float) -> cp.Expression:
        variable = cp.Variable(name=path, bounds=[0, _FAR])
        self._quantities[path] = Quantity(variable, 0, partial(mul, size))
        return size * variable

    def _at_most(
        self, need: cp.Expression | float, room: cp.Expression | float, size: float
    ) -> None:
        self._constraints.append(need / size <= room / size)

    def _add_site(self, path: str, site: Site, equipment: Equipment) -> None:
        volumes = self._volumes[path] = {
            name: cp.Constant(site.existing[name].volume) for name in equipment.kept
        }
        self._costs += [cp.Constant(-site.existing[name].resale_value) for name in equipment.sold]
        for name, size in equipment.bought.items():
            size = size or 1.0
            volume = volumes[name] = self._variable(f"{path}.bought.{name}", size)
            if site.standard_volumes:
                listed = np.array(site.standard_volumes)
                self._constraints.append(
                    volume / size == listed[abs(listed - size).argmin()] / size
                )
            else:
                self._at_most(site.volume_range[0], volume, size)
                self._at_most(volume, site.volume_range[1], size)
            self._purchases.append((site.fixed_cost or 0.0) + (site.volume_cost or 0.0) * volume)

    def _add_product(self, name: str, run: ProductPlan) -> None:
        plant, product, made = self._plant, self._plant.products[name], run.production
        assert run.rate
        path, reach = f"products.{name}.production", math.log(_FAR)
        log_amount = cp.Variable(name=path, bounds=[-reach, reach])
        log_rate = cp.Variable(name=f"products.{name}.rate", bounds=[-reach, reach])
        self._quantities[path] = Quantity(
            log_amount, 0, lambda log: made * math.exp(log), lambda it: math.log(it / made)
        )
        self._constraints += [
            log_amount >= math.log(max(product.min_production / made, 1 / _FAR)),
            log_amount <= math.log(product.max_production / made),
        ]
        self._shares.append(cp.Constant(product.setup_time / plant.horizon))
        self._shares.append(made / run.rate / plant.horizon * cp.exp(log_amount - log_rate))
        if product.profit > 0:
            self._sales.append(product.profit * made * cp.exp(log_amount))
        else:
            self._costs.append(-product.profit * made * cp.exp(log_amount))

        batches = dict(self._batches(name, run))
        for at, batch in batches.items():
            size, groups = run.batch_sizes[at], run.groups[at]
            flow = run.rate * product.processing_time[at] / len(groups) * cp.exp(log_rate)
            self._at_most(flow, batch, size)
            for group in groups:
                room = sum(self._volumes[f"stages.{at}"][unit] for unit in group)
                self._at_most(batch, room / product.size_factor[at], size)
        for at, after in pairwise(plant.stages):
            if at in run.tanks:
                tank, up, down = plant.storage[at], batches[at], batches[after]
                room, size = sum(self._volumes[f"storage.{at}"].values()), run.batch_sizes[at]
                self._at_most(up + down, room / tank.size_factor_of(name), size)
                self._at_most(up, tank.max_batch_ratio * down, size)
                self._at_most(down, tank.max_batch_ratio * up, size)

    def _batches(self, name: str, run: ProductPlan) -> Iterator[tuple[str, cp.Expression]]:
        """Stages with no tank in use between them share one variable."""
        before = None
        for at in self._plant.stages:
            path = f"products.{name}.batch_sizes.{at}"
            if before is None or before in run.tanks:
                batch, first = self._variable(path, run.batch_sizes[at]), path
            self._quantities[path], before = self._quantities[first], at
            yield at, batch
