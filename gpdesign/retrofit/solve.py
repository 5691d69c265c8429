"""Plans a retrofit by the chosen method."""

import math

from gpdesign.core.monitor import Monitor
from gpdesign.retrofit.methods import wants_engine
from gpdesign.retrofit.operation.equipment_options import lineups_of
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.presolve import with_useful_volumes
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.run import EquipmentSearch


def solve(plant: RetrofitPlant, monitor: Monitor) -> RetrofitPlan:
    is_for_engine = wants_engine(monitor.options)
    if monitor.options.relax:
        from gpdesign.retrofit.relaxed.model import RelaxedModel

        return RelaxedModel(plant)._run(monitor)
    if is_for_engine:
        from gpdesign.retrofit.model import HullModel

        return HullModel(with_useful_volumes(plant))._run(monitor)
    planner = Planner(plant)
    largest = [place.largest() for place in planner.places]
    # More volume never slows a product, so if this plant will not do, none will.
    if planner.market.revenue(planner.rates(largest)) == -math.inf:
        return RetrofitPlan(**monitor.outcome(None, None, infeasible=True))
    search = EquipmentSearch(planner, lineups_of(planner.places), monitor)
    search.start()
    return search.run()
