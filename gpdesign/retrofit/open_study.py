"""The hull model near one plan, on which a user's added constraints can be analysed."""

import math
from collections.abc import Iterator
from functools import partial
from operator import mul

import cvxpy as cp
import numpy as np

from gpdesign.plant.hooks import Study
from gpdesign.plant.model import Quantity
from gpdesign.retrofit.fixed_model import SETTLED
from gpdesign.retrofit.model import HullModel
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan


def hull_study(plant: RetrofitPlant, plan: RetrofitPlan) -> Study:
    model = HullModel(plant)
    values, campaigns = model._reported(plan, {}), model._operation.campaigns
    binaries = (each for each in model.problem.variables() if each.attributes["boolean"])
    held = [each == values[each.id] for each in binaries if each.id in values]
    unmade = np.flatnonzero([not run.production for run in (plan.products or {}).values()])
    if len(unmade):
        held.append(campaigns.log_amount[unmade] == values[campaigns.log_amount.id][unmade])
    paths = model._inventory.quantities()
    bought = {
        f"{table}.{at}.bought.{name}"
        for table in ("stages", "storage")
        for at, equipment in getattr(plan, table).items()
        for name in equipment.bought
    }
    return Study(
        cp.Problem(model.problem.objective, [*model.problem.constraints, *held]),
        {path: each for path, each in paths if path in bought} | dict(_running(model, plan)),
        model.reward,
        horizons=lambda it: {"horizon": int(it.constraint_rows[campaigns.horizon.id][0])},
        settled=SETTLED,
        model=model,
    )


def _running(model: HullModel, plan: RetrofitPlan) -> Iterator[tuple[str, Quantity]]:
    operation = model._operation
    for i, (name, run) in enumerate((plan.products or {}).items()):
        if run.production:
            unit = float(operation.campaigns.unit_amount[i])
            ways = partial(_amount, unit), partial(_logarithm, unit)
            yield f"products.{name}.production", Quantity(operation.campaigns.log_amount, i, *ways)
            for at, stage in operation.stages.items():
                size = Quantity(stage.fill, i, partial(mul, stage.full[i]))
                yield f"products.{name}.batch_sizes.{at}", size


def _amount(unit: float, logarithm: float) -> float:
    return unit * math.exp(logarithm)


def _logarithm(unit: float, amount: float) -> float:
    return math.log(amount / unit)
