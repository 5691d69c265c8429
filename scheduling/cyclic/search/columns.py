"""The relaxation's variables, each an array of column numbers."""

import math

import numpy as np

from gpdesign.core.arrays import Ints
from scheduling.cyclic.plant import Line


def indexed(name: str, shape: tuple[int, ...]) -> list[str]:
    return ["_".join([name, *map(str, place)]) for place in np.ndindex(shape)]


class CycleColumns:
    """Every amount and time is divided by the cycle time, which leaves one fraction in the model.

    A tank fills alone, holds its level or waits, and drains alone. Its lead, from the start of
    the run that fills it to that of the run that drains it, is `fill + wait`. Its lag, between
    their ends, is `drain + wait`.
    """

    def __init__(self, plant: Line) -> None:
        self.count = 0
        products, stages = plant.products, plant.stages
        self.frequency = self._new()
        """One over the cycle time."""
        self.transition = self._new(products, products)
        """The frequency if the second product follows the first, or else zero."""
        self.rate = self._new(products, stages)
        self.length = self._new(products, stages)
        self.flow = self._new(products, stages + 1)
        """The feed, then what leaves each stage."""
        self.effort = self._new(products, stages)
        """Rate times intake, on which the operating cost is paid."""
        self.idle = self._new(products, stages)
        """Ahead of the product's run, so zero unless it opens the cycle."""
        self.drain_rate = self._new(products, stages - 1)
        self.fill = self._new(products, stages - 1)
        self.wait = self._new(products, stages - 1)
        self.drain = self._new(products, stages - 1)
        self.apart = self._new(products, stages - 1)
        """One if the tank's two runs do not overlap."""
        self.peak = self._new(products, stages - 1)
        self.sold_in_run = self._new(products)
        """Final amount times final length: what is sold as it is made, and never held."""
        self.stock = self._new()
        """The holding cost over the cycle time."""
        self.holding = self._new()
        self.passed_lag = self._new(products, products, stages - 1)
        """What a transition hands on of the lag before it, beyond the least that it must."""

        self.taken, self.made = self.flow[:, :-1], self.flow[:, 1:]

    def names(self) -> list[str]:
        """By column: the attribute's name, then the places of its products and stage."""
        blocks = [item for item in vars(self).items() if item[0] not in ("count", "taken", "made")]
        return [name for block, columns in blocks for name in indexed(block, columns.shape)]

    def _new(self, *shape: int) -> Ints:
        first, self.count = self.count, self.count + math.prod(shape)
        return np.arange(first, self.count).reshape(shape)
