"""Where a model's decisions lie among the columns of its program."""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant.arrays import Equipment


class Columns(NamedTuple):
    """Those of a variable that the model does not need are empty."""

    volume: Ints
    in_phase: Ints
    units: Ints
    """Epochs down, stages across."""
    batches: Ints
    cycles: Ints
    runs: Ints
    """The place of each cycle time in a flat table with epochs down and lines across."""
    outputs: Ints
    switches: Ints
    charged: Ints
    """The epochs that have a switch."""

    def switch_logs(self, units: Floats) -> Floats:
        """The switches' values under this plan."""
        return np.asarray(np.log(2) * (units[self.charged] != units[self.charged - 1]).any(axis=1))

    def point(self, arrays: PeriodArrays, equipment: Equipment, width: int) -> Floats:
        """The equipment run at its best, for a program with profit, which has no other columns."""
        x, batches = np.ones(width), arrays.batches(equipment.room)
        x[self.volume], x[self.units], x[self.batches] = equipment.volume, equipment.units, batches
        x[self.in_phase] = equipment.in_phase[: len(self.in_phase)]
        x[self.cycles] = arrays.cycles(equipment.units).ravel()[self.runs]
        x[self.outputs] = arrays.outputs(arrays.loads_on(equipment))[arrays.earns]
        x[self.switches] = np.exp(self.switch_logs(equipment.units))
        return np.log(x)
