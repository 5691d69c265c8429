"""The least hours for a unit of each product on given equipment, in closed form.

At rate r a stage's batch is at least r * time / units and at least min_batch, and at least any
other stage's batch over the ratios of the tanks between. Every other rule only limits batches from
above, so the smallest batches that make the rate are the ones to test.
"""

from collections.abc import Mapping
from itertools import product as combinations

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.design import recipe_table
from gpdesign.multipurpose.problem import MultipurposePlant

_ROUNDING = 1 + 1e-9
_MOST_ENUMERATED = 8


class Equipment:
    """Units and room (volume times vessels in phase) by stage, and the tanks' volumes by name."""

    def __init__(
        self, plant: MultipurposePlant, units: Floats, room: Floats, tanks: Mapping[str, float]
    ) -> None:
        self._plant, self._tanks = plant, tanks
        products = plant.products.values()
        self._least = np.array([product.min_batch or 0.0 for product in products])
        limits = np.array([product.max_batch or np.inf for product in products])
        with np.errstate(divide="ignore"):
            self.fits: Floats = room / recipe_table(plant, "size_factor")
        """The largest batch that each stage holds: products down, stages across."""
        self._most = np.minimum(self.fits, limits[:, None])
        self._cycles = recipe_table(plant, "processing_time") / units
        self._places = np.flatnonzero([name in tanks for name in plant.stages])
        self._names = [name for name in plant.stages if name in tanks]

    @staticmethod
    def largest(plant: MultipurposePlant) -> "Equipment":
        stages = plant.stages.values()
        return Equipment(
            plant,
            np.array([stage.max_units for stage in stages], float),
            np.array([stage.volume_range[1] * stage.max_in_phase for stage in stages]),
            {name: tank.max_volume for name, tank in plant.storage.items()},
        )

    def tank_room(self, name: str) -> Floats:
        """For each product, the largest batch that can be on both sides of this tank."""
        tank = self._plant.storage[name]
        factors = np.array([tank.size_factor_of(product) for product in self._plant.products])
        return np.asarray(self._tanks[name] / factors / (2 if tank.sizing == "sum" else 1))

    def pace(self) -> Floats:
        """With every tank in place."""
        return np.asarray(self._paces(np.ones((1, len(self._names)), bool))[0])

    def best_pace(self, demand: Floats) -> Floats:
        """Without those optional tanks that are so small as to cost more time than they save."""
        unsplit = np.minimum(self._most[:, :-1], self._most[:, 1:])
        doubtful = [
            k
            for k, (name, j) in enumerate(zip(self._names, self._places, strict=True))
            if not self._plant.storage[name].required
            and (self.tank_room(name) < unsplit[:, j]).any()
        ]
        if len(doubtful) <= _MOST_ENUMERATED:
            options = np.ones((2 ** len(doubtful), len(self._names)), bool)
            options[:, doubtful] = list(combinations((True, False), repeat=len(doubtful)))
            paces = self._paces(options)
            return np.asarray(paces[np.argmin(paces @ demand)])
        flips = np.eye(len(self._names), dtype=bool)[doubtful]
        starts = np.vstack([np.ones(len(self._names), bool), ~flips.any(axis=0)])
        return min((self._descend(start, flips, demand) for start in starts), key=demand.dot)

    def _descend(self, bought: Bools, flips: Bools, demand: Floats) -> Floats:
        """Add or drop one tank at a time while that saves hours."""
        while True:
            options = np.vstack([bought, bought ^ flips])
            paces = self._paces(options)
            if not (best := int(np.argmin(paces @ demand))):
                return np.asarray(paces[0])
            bought = options[best]

    def _paces(self, bought: Bools) -> Floats:
        """A row of paces for each row of `bought`."""
        needs = self._batches_at_unit_rate(bought)
        pace = (needs / self._most).max(axis=2)
        pace[:, self._least > self._most.min(axis=1) * _ROUNDING] = np.inf
        for k, (name, j) in enumerate(zip(self._names, self._places, strict=True)):
            room, larger = self.tank_room(name), needs[..., j : j + 2].max(axis=2)
            held = larger / room
            if self._plant.storage[name].sizing == "sum":
                beside_least = larger / np.maximum(2 * room - self._least, room)
                held = np.maximum(needs[..., j : j + 2].mean(axis=2) / room, beside_least)
            held[:, self._least > room * _ROUNDING] = np.inf
            pace = np.where(bought[:, [k]], np.maximum(pace, held), pace)
        return np.asarray(pace)

    def _batches_at_unit_rate(self, bought: Bools) -> Floats:
        count = self._cycles.shape[1]
        ratios = np.ones((len(bought), 1, count))
        allowed = [self._plant.storage[name].max_batch_ratio for name in self._names]
        ratios[:, 0, self._places] = np.where(bought, allowed, 1)
        needs = np.repeat(self._cycles[None], len(bought), axis=0)
        for j in range(count - 1):
            needs[..., j + 1] = np.maximum(needs[..., j + 1], needs[..., j] / ratios[..., j])
        for j in reversed(range(count - 1)):
            needs[..., j] = np.maximum(needs[..., j], needs[..., j + 1] / ratios[..., j])
        return needs
