"""The least hours for a unit of each product on given equipment, in closed form.

At rate r a stage's batch is at least r * time / units and at least min_batch, and at least any
other stage's batch over the ratios of the tanks between. Every other rule only limits batches from
above, so the smallest batches that make the rate are the ones to test.
"""

from collections.abc import Mapping
from itertools import product as combinations

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.design import arrays_of
from gpdesign.multipurpose.problem import MultipurposePlant

_ROUNDING = 1 + 1e-9
_MOST_ENUMERATED = 8


class SizedPlant:
    """Units and room (volume times vessels in phase) by stage, and the tanks' volumes by name."""

    def __init__(
        self, plant: MultipurposePlant, units: Floats, room: Floats, tanks: Mapping[str, float]
    ) -> None:
        self._plant, self._tanks = plant, tanks
        arrays = arrays_of(plant)
        self._least, self._cycles = arrays.min_batch, arrays.times / units
        with np.errstate(divide="ignore"):
            self.fits: Floats = room / arrays.size_factors
        """The largest batch that each stage holds: products down, stages across."""
        self._most = np.minimum(self.fits, arrays.max_batch[:, None])
        self._places = np.flatnonzero([name in tanks for name in plant.stages])
        self._names = [name for name in plant.stages if name in tanks]

    @staticmethod
    def largest(plant: MultipurposePlant) -> "SizedPlant":
        arrays, tanks = (
            arrays_of(plant),
            {name: it.max_volume for name, it in plant.storage.items()},
        )
        return SizedPlant(plant, arrays.max_units, arrays.max_volume * arrays.max_in_phase, tanks)

    def tank_room(self, name: str) -> Floats:
        """For each product, the largest batch that can be on both sides of this tank."""
        tank = self._plant.storage[name]
        factors = np.array([tank.size_factor_of(product) for product in self._plant.products])
        return np.asarray(self._tanks[name] / factors / (2 if tank.sizing == "sum" else 1))

    def hours_per_unit(self) -> Floats:
        """With every tank in place."""
        return np.asarray(self._hours_per_unit(np.ones((1, len(self._names)), bool))[0])

    def least_hours_per_unit(self, demand: Floats) -> Floats:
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
            table = self._hours_per_unit(options)
            return np.asarray(table[np.argmin(table @ demand)])
        flips = np.eye(len(self._names), dtype=bool)[doubtful]
        starts = np.vstack([np.ones(len(self._names), bool), ~flips.any(axis=0)])
        return min((self._descend(start, flips, demand) for start in starts), key=demand.dot)

    def _descend(self, bought: Bools, flips: Bools, demand: Floats) -> Floats:
        """Add or drop one tank at a time while that saves hours."""
        while True:
            options = np.vstack([bought, bought ^ flips])
            table = self._hours_per_unit(options)
            if not (best := int(np.argmin(table @ demand))):
                return np.asarray(table[0])
            bought = options[best]

    def _hours_per_unit(self, bought: Bools) -> Floats:
        """A row of hours per unit for each row of `bought`."""
        needs = self._batches_at_unit_rate(bought)
        per_unit = (needs / self._most).max(axis=2)
        per_unit[:, self._least > self._most.min(axis=1) * _ROUNDING] = np.inf
        for k, (name, j) in enumerate(zip(self._names, self._places, strict=True)):
            room, larger = self.tank_room(name), needs[..., j : j + 2].max(axis=2)
            held = larger / room
            if self._plant.storage[name].sizing == "sum":
                beside_least = larger / np.maximum(2 * room - self._least, room)
                held = np.maximum(needs[..., j : j + 2].mean(axis=2) / room, beside_least)
            held[:, self._least > room * _ROUNDING] = np.inf
            per_unit = np.where(bought[:, [k]], np.maximum(per_unit, held), per_unit)
        return np.asarray(per_unit)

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
