"""Plans a retrofit by the chosen method."""

import math

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.retrofit.plan import Planner, refuse_to_relax
from gpdesign.retrofit.presolve import with_useful_volumes
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search import Search
from gpdesign.retrofit.sites import lineups_of


def solve(plant: RetrofitPlant, monitor: Monitor) -> Result:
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
    search = Search(planner, lineups_of(planner.places), monitor)
    search.offer([place.as_it_is() for place in planner.places])
    search.offer(largest)
    return search.run()
