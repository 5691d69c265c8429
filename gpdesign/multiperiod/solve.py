"""Designs a multiperiod plant by the chosen method."""

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.multiperiod.problem import MultiperiodPlant


def solve(plant: MultiperiodPlant, monitor: Monitor) -> Result:
    return MultiperiodModel(plant)._run(monitor)
