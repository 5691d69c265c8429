"""Why a plant with a budget is infeasible.

The common diagnosis rests on the largest plant, which a budget may not buy. So it is made without
the budget, and each of its fixes then gets the investment that it needs.
"""

from collections.abc import Iterator

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Diagnosis, Fix
from gpdesign.core.status import Status
from gpdesign.core.table import figure
from gpdesign.plant.diagnosis.explain import diagnosis_of
from gpdesign.plant.diagnosis.limits import tidy, written
from gpdesign.plant.hooks import KindHooks
from gpdesign.retrofit.operation.equipment_options import lineups_of
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.run import EquipmentSearch

_NODES = 2000


def diagnosis_with_budget(
    plant: RetrofitPlant, hooks: KindHooks[RetrofitPlant, RetrofitPlan]
) -> Diagnosis:
    monitor = hooks.monitor
    budget, free = plant.max_investment or 0.0, plant.replace({"max_investment": None})
    cheapest = _cheapest(free, monitor)
    if cheapest.purchases is None:
        found = diagnosis_of(free, hooks)
        plans = (_cheapest(free.replace(fix.changes), monitor) for fix in found.fixes)
        afforded = (_afforded(*pair, budget) for pair in zip(found.fixes, plans, strict=True))
        return found.model_copy(update={"fixes": tuple(filter(None, afforded))})
    how = "takes" if cheapest.status is Status.OPTIMAL else "can be done with"
    fixes = [_more_money(cheapest.purchases, budget), *_more_time(plant)]
    choice = " any one of these" if len(fixes) > 1 else ""
    return Diagnosis(
        conflict=(
            f"Making the least production {how} new vessels for {figure(cheapest.purchases)}, but "
            f"max_investment is {written(budget)}. The plant needs{choice}:"
        ),
        fixes=tuple(fixes),
    )


def _cheapest(plant: RetrofitPlant, monitor: Monitor) -> RetrofitPlan:
    """The plan that buys least. With nothing to earn or sell, that is the most profitable."""
    keys = ".profit", ".resale_value"
    planner = Planner(plant.replace({path: 0 for path in plant.inputs() if path.endswith(keys)}))
    search = EquipmentSearch(planner, lineups_of(planner.places), monitor.nested(node_limit=_NODES))
    search.start()
    return search.run()


def _more_money(needed: float, budget: float) -> Fix:
    value = tidy(needed, budget)
    return Fix(
        description=f"a max_investment of {written(value)}", changes={"max_investment": value}
    )


def _afforded(fix: Fix, cheapest: RetrofitPlan, budget: float) -> Fix | None:
    if cheapest.purchases is None:
        return None
    if cheapest.purchases <= budget:
        return fix
    money = _more_money(cheapest.purchases, budget)
    words = f"{fix.description}, with {money.description}"
    return Fix(description=words, changes={**fix.changes, **money.changes})


def _more_time(plant: RetrofitPlant) -> Iterator[Fix]:
    planner = Planner(plant)
    if all(stage.existing for stage in plant.stages.values()):
        market, rates = planner.market, planner.rates([each.as_it_is() for each in planner.places])
        hours = float((market.least / rates).sum()) + plant.horizon - market.horizon
        value = tidy(hours, plant.horizon)
        words = f"a horizon of {written(value)}, in which the plant makes it as it is"
        yield Fix(description=words, changes={"horizon": value})
