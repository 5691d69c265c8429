"""The relaxation's variables, each an array of column numbers."""

import math

import numpy as np

from gpdesign.core.arrays import Ints
from scheduling.cyclic.added.records import Quantity
from scheduling.cyclic.plant import Line


def unit_of(plant: Line, quantity: Quantity) -> float:
    """What a value of 1 stands for in the user's units."""
    match quantity.family:
        case "frequency" | "transition":
            return 1 / plant.time_unit
        case "rate" | "flow" | "drain_rate" | "peak" | "sold_in_run":
            return float(plant.rate_unit[quantity.place[0]])
        case "effort":
            return float(plant.rate_unit[quantity.place[0]]) ** 2
        case "stock":
            return plant.money_unit / plant.time_unit
        case "holding":
            return plant.money_unit
    return 1.0


class CycleColumns:
    """Every amount and time is divided by the cycle time, which leaves one fraction in the model.

    A tank fills alone, holds its level or waits, and drains alone. Its lead, from the start of
    the run that fills it to that of the run that drains it, is `fill + wait`. Its lag, between
    their ends, is `drain + wait`.
    """

    def __init__(self, plant: Line, added: int = 0) -> None:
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
        self.added = self._new(added)
        """What a user's constraints need besides."""

        self.taken, self.made = self.flow[:, :-1], self.flow[:, 1:]

    def quantities(self) -> list[Quantity]:
        """By column: the attribute's name, then the places of its products and stage."""
        blocks = [item for item in vars(self).items() if item[0] not in ("count", "taken", "made")]
        return [
            Quantity(name, place) for name, block in blocks for place in np.ndindex(block.shape)
        ]

    def _new(self, *shape: int) -> Ints:
        first, self.count = self.count, self.count + math.prod(shape)
        return np.arange(first, self.count).reshape(shape)
