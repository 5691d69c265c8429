"""Designs a multipurpose plant by the chosen method."""

import math

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Status
from gpdesign.engine.search.run import solver_name
from gpdesign.multipurpose.batch_free import BatchFreeModel, suits
from gpdesign.multipurpose.comparison import MODELS
from gpdesign.multipurpose.design import design_from
from gpdesign.multipurpose.large.first_design import first_design
from gpdesign.multipurpose.large.many_groups import ManyGroupsModel, has_many_groups
from gpdesign.multipurpose.large.vessel_counts import count_vessels
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign

_MANY_VISITS = 1000  # From here on, the search may take a while to find its first design.


def solve(plant: MultipurposePlant, monitor: Monitor) -> MultipurposeDesign:
    options = monitor.options
    if model := MODELS.get(options.method or "merged"):
        return model(plant)._run(monitor)
    is_large = len(plant.products) * len(plant.stages) >= _MANY_VISITS
    if not (is_large and plant.is_plain and (first := first_design(plant))):
        return _merged(plant, monitor)._run(monitor)
    fallback = design_from(plant, first, None, monitor.nested())
    assert fallback.objective is not None
    monitor.report(fallback.objective, None)
    bound = None
    # Building the model takes a while too.
    if not monitor.stopped() and (merged := _merged(plant, monitor)) and not monitor.stopped():
        found = merged._run(monitor)
        if found.status is Status.OPTIMAL or (found.objective or math.inf) <= fallback.objective:
            return found
        bound = found.bound and min(found.bound, fallback.objective)
    return fallback.model_copy(update=monitor.outcome(fallback.objective, bound))


def _merged(plant: MultipurposePlant, monitor: Monitor) -> MergedModel:
    # More rows cost nothing on the LP, which adds them as needed, but slow a conic solver.
    if solver_name(monitor.options.solver) != "highs":
        return MergedModel(plant)
    if plant.is_plain and has_many_groups(plant):
        return ManyGroupsModel(plant)
    model = (BatchFreeModel if suits(plant) else MergedModel)(plant)
    if plant.is_plain and not monitor.options.relax:
        count_vessels(model)
    return model
