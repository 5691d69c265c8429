"""Where a model's decisions lie among the columns of its program."""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, Ints


class Columns(NamedTuple):
    volume: Ints
    units: Ints
    """Epochs down, stages across."""
    outputs: Ints
    """Of the periods that earn."""
    switches: Ints
    charged: Ints
    """The epochs that have a switch."""

    def switch_logs(self, units: Floats) -> Floats:
        """The switches' values under this plan."""
        return np.asarray(np.log(2) * (units[self.charged] != units[self.charged - 1]).any(axis=1))
