"""The best plant so far."""

import numpy as np

from gpdesign.core.arrays import Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant.arrays import Equipment
from gpdesign.solvers.incumbent import Incumbent
from gpdesign.solvers.measure import Measure


class BestPlant(Incumbent[Equipment]):
    """Starts with the largest, which must meet the demand. Its values are net costs."""

    def __init__(self, arrays: PeriodArrays, monitor: Monitor) -> None:
        super().__init__(Measure(), monitor)
        self._arrays = arrays
        self.plan: Ints | None = None
        """Its configurations, where they are known."""
        self.offer(arrays.largest)

    def offer(self, equipment: Equipment, plan: Ints | None = None) -> None:
        """Take it, with its vessels made large enough, if that is a better plant."""
        arrays = self._arrays
        if repaired := arrays.repaired(equipment):
            terms = arrays.weights[:, None] * repaired.units * arrays.prices(repaired)
            if self.take(repaired, arrays.net_cost(repaired), float(np.abs(terms).max())):
                self.plan = plan
