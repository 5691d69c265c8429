"""Designs a multipurpose plant by the chosen method."""

import math
from collections.abc import Iterator

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Stop
from gpdesign.engine.search.run import solver_name
from gpdesign.multipurpose.comparison import MODELS
from gpdesign.multipurpose.design import design_from
from gpdesign.multipurpose.large.first_design import first_design
from gpdesign.multipurpose.large.many_groups import ManyGroupsModel, has_many_groups
from gpdesign.multipurpose.large.vessel_counts import count_vessels
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.reduced.solve import solve_reduced, suits_reduced
from gpdesign.multipurpose.result import MultipurposeDesign

_MANY_VISITS = 1000  # From here on, the search may take a while to find its first design.


def solve(plant: MultipurposePlant, monitor: Monitor) -> MultipurposeDesign:
    if model := MODELS.get(monitor.options.method or "merged"):
        return model(plant)._run(monitor)
    designs = []
    for design in _attempts(plant, monitor):
        if design.stop is Stop.PROVED:
            return design
        designs.append(design)
        if monitor.stopped():
            break
    best = min(reversed(designs), key=lambda design: design.objective or math.inf)
    bound = max((each.bound for each in designs if each.bound is not None), default=None)
    bound = bound and min(bound, best.objective or math.inf)
    verdict = monitor.outcome(best.objective, bound, otherwise=design.stop or Stop.SOLVER_FAILURE)
    return best.model_copy(update=verdict)


def _attempts(plant: MultipurposePlant, monitor: Monitor) -> Iterator[MultipurposeDesign]:
    """Each is made only if those before it proved nothing and met no limit."""
    is_large, relax = len(plant.products) * len(plant.stages) >= _MANY_VISITS, monitor.options.relax
    first = first_design(plant) if is_large else None
    if first:
        design = design_from(plant, first, None, monitor.nested())
        monitor.report(design.objective, None)
        yield design
    # More rows cost nothing on the LP, which adds them as needed, but slow a conic solver.
    if solver_name(monitor.options.solver) != "highs" or not plant.is_plain:
        model = MergedModel(plant)
    elif has_many_groups(plant):
        model = ManyGroupsModel(plant)
    else:
        if suits_reduced(plant, relax):
            yield solve_reduced(plant, monitor)
        model = MergedModel(plant)
        if not relax:
            count_vessels(model)
    # Building the model takes a while too.
    if not (first and monitor.stopped()):
        yield model._run(monitor)
