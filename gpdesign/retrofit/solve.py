"""Plans a retrofit by the chosen method."""

import math

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.retrofit.operation.equipment_options import lineups_of
from gpdesign.retrofit.operation.plan import Planner, refuse_to_relax
from gpdesign.retrofit.presolve import with_useful_volumes
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.run import EquipmentSearch


def solve(plant: RetrofitPlant, monitor: Monitor) -> RetrofitPlan:
    refuse_to_relax(monitor)
    method, is_conic = (
        monitor.options.method,
        (monitor.options.solver or "highs").lower() != "highs",
    )
    if method == "equipment" and is_conic:
        raise InputError(
            [Fault("solver", "the equipment method uses highs; hull takes the others")]
        )
    if method == "hull" or is_conic:
        from gpdesign.retrofit.model import HullModel

        return HullModel(with_useful_volumes(plant))._run(monitor)
    planner = Planner(plant)
    largest = [place.largest() for place in planner.places]
    # More volume never slows a product, so this one plant decides whether any will do.
    if planner.profit(largest) == -math.inf:
        return RetrofitPlan(**monitor.outcome(None, None, infeasible=True))
    search = EquipmentSearch(planner, lineups_of(planner.places), monitor)
    search.offer([place.as_it_is() for place in planner.places])
    search.offer(largest)
    return search.run()
