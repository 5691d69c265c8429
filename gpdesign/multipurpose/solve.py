"""Designs a multipurpose plant by the chosen method."""

from gpdesign.core.monitor import Monitor
from gpdesign.engine.search.run import solver_name
from gpdesign.multipurpose.batch_free import BatchFreeModel, suits
from gpdesign.multipurpose.comparison import MODELS
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign


def solve(plant: MultipurposePlant, monitor: Monitor) -> MultipurposeDesign:
    options = monitor.options
    if model := MODELS.get(options.method or "merged"):
        return model(plant)._run(monitor)
    # Its many rows cost nothing on the LP, which adds them as needed, but slow a conic solver.
    is_lazy = solver_name(options.solver) == "highs"
    return (BatchFreeModel if is_lazy and suits(plant) else MergedModel)(plant)._run(monitor)
