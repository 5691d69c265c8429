"""The least hours for a unit of each product on given equipment, with or without tanks.

At rate r a stage's batch is at least r * time / units, at least min_batch and its min_fill, and at
least any other stage's batch over the ratios of the tanks between. Every other rule only limits
batches from above, so the smallest batches that make the rate are the ones to test. Where times
grow with the batch and there are tanks, that test is repeated to find the rate by bisection.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import product as combinations

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.design import arrays_of
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.arrays import Equipment
from gpdesign.plant.operation import ROUNDING, Operation, largest_equipment
from gpdesign.plant.records import passes

_MOST_ENUMERATED = 8


class SizedPlant:
    """The equipment of the stages, and the tanks' volumes by name."""

    def __init__(
        self, plant: MultipurposePlant, equipment: Equipment, tanks: Mapping[str, float]
    ) -> None:
        self._plant, self.equipment, self._tanks = plant, equipment, tanks
        self.arrays = arrays_of(plant)
        self.operation = Operation(self.arrays, equipment)
        self._places = np.flatnonzero([name in tanks for name in plant.stages])
        self._names = [name for name in plant.stages if name in tanks]

    @staticmethod
    def of_design(plant: MultipurposePlant, design: MultipurposeDesign) -> "SizedPlant":
        stages = [(design.stages or {})[name] for name in plant.stages]
        figures = np.array([(each.size, each.in_phase, each.units) for each in stages], float)
        tanks = {name: tank.volume for name, tank in (design.storage or {}).items()}
        return SizedPlant(plant, Equipment(*figures.T), tanks)

    @staticmethod
    def largest(plant: MultipurposePlant) -> "SizedPlant":
        """The largest that the limits allow, and that every product fills to its min_fill."""
        arrays, tanks = arrays_of(plant), {name: t.max_volume for name, t in plant.storage.items()}

        def batches(room: Floats) -> Floats:
            return SizedPlant(plant, Equipment(room, *np.ones((2, len(room)))), tanks).batches

        return SizedPlant(plant, largest_equipment(arrays, batches if tanks else None), tanks)

    @property
    def batches(self) -> Floats:
        """The largest that the vessels pass, with every tank: products down, stages across."""
        every_tank = np.ones((1, len(self._names)), bool)
        return np.asarray(1 / self._carried(1 / self.operation.most, every_tank)[0].clip(1e-300))

    def batches_of(self, design: MultipurposeDesign) -> Floats:
        """Those that a design runs, in the same form."""
        runs, stages = (
            [(design.products or {})[n] for n in self._plant.products],
            self._plant.stages,
        )
        batches = np.array([[run.batch_size] for run in runs], float).repeat(len(stages), axis=1)
        for row, run in zip(batches, runs, strict=True):
            if run.batch_sizes:
                row[:] = [run.batch_sizes.get(stage, run.batch_size) for stage in stages]
        return batches

    def tank_room(self, name: str) -> Floats:
        """For each product, the largest batch that can be on both sides of this tank."""
        return self._tank_rooms[name]

    @cached_property
    def _tank_rooms(self) -> dict[str, Floats]:
        plant, rooms = self._plant, {}
        for name, volume in self._tanks.items():
            tank = plant.storage[name]
            held = [
                volume / tank.size_factor_of(key) if passes(each, name, plant.stages) else np.inf
                for key, each in plant.products.items()
            ]
            rooms[name] = np.array(held) / (2 if tank.sizing == "sum" else 1)
        return rooms

    def hours_per_unit(self) -> Floats:
        """With every tank in place."""
        return np.asarray(self._hours_per_unit(np.ones((1, len(self._names)), bool))[0])

    def least_hours_per_unit(self, demand: Floats) -> Floats:
        """Without those optional tanks that are so small as to cost more time than they save."""
        unsplit = np.minimum(self.operation.most[:, :-1], self.operation.most[:, 1:])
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
        if not self._names:
            return self.operation.hours_per_unit()[None]
        arrays, least = self.arrays, self._carried(self.operation.least, bought)
        at_unit_rate = self._carried(arrays.times / self.equipment.units, bought)
        low = self._excess(at_unit_rate, least, bought)
        if not (arrays.variable_times.any() or arrays.duty_factors.any()):
            return low
        is_possible, low = np.isfinite(low), np.where(np.isfinite(low), low, 1)
        high = slowest = 1e9 * low
        for _ in range(45):
            middle = np.sqrt(low * high)
            batches = np.maximum(self._carried(self.operation.batches_for(middle), bought), least)
            is_quick = self.operation.stage_hours_per_unit(batches).max(axis=2) <= middle * ROUNDING
            is_enough = is_quick & (self._excess(batches, least, bought) <= ROUNDING)
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        return np.where(is_possible & (high < slowest), high, np.inf)

    def _excess(self, needs: Floats, least: Floats, bought: Bools) -> Floats:
        """By what factor these batches are too large, if none may shrink below its `least`."""
        most = self.operation.most
        excess = np.where(least > most * ROUNDING, np.inf, needs / most).max(axis=2)
        for k, (name, j) in enumerate(zip(self._names, self._places, strict=True)):
            room, sides, floors = self.tank_room(name), needs[..., j : j + 2], least[..., j : j + 2]
            held, always = sides.max(axis=2) / room, floors.max(axis=2)
            if self._plant.storage[name].sizing == "sum":
                left = np.maximum(2 * room[:, None] - floors[..., ::-1], floors).clip(1e-300)
                held = np.maximum(sides.mean(axis=2) / room, (sides / left).max(axis=2))
                always = floors.mean(axis=2)
            held[always > room * ROUNDING] = np.inf
            excess = np.where(bought[:, [k]], np.maximum(excess, held), excess)
        return np.asarray(excess)

    def _carried(self, batches: Floats, bought: Bools) -> Floats:
        """The smallest batches that are at least these and keep to the tanks' ratios."""
        count = batches.shape[-1]
        ratios = np.ones((len(bought), 1, count))
        allowed = [self._plant.storage[name].max_batch_ratio for name in self._names]
        ratios[:, 0, self._places] = np.where(bought, allowed, 1)
        needs = np.broadcast_to(batches, (len(bought), *batches.shape[-2:])).copy()
        for j in range(count - 1):
            needs[..., j + 1] = np.maximum(needs[..., j + 1], needs[..., j] / ratios[..., j])
        for j in reversed(range(count - 1)):
            needs[..., j] = np.maximum(needs[..., j], needs[..., j + 1] / ratios[..., j])
        return needs
