"""Designs a multipurpose plant by the chosen method."""

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.multipurpose.comparison import MODELS
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant


def solve(plant: MultipurposePlant, monitor: Monitor) -> Result:
    return MODELS.get(monitor.options.method or "merged", MergedModel)(plant)._run(monitor)
