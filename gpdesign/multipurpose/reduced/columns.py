"""The columns of the reduced model, with their ranges. Most are logarithms."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box
from gpdesign.multipurpose.design import arrays_of, demands
from gpdesign.multipurpose.problem import MultipurposePlant


def column_count(plant: MultipurposePlant) -> int:
    return sum(_sizes(plant))


def _sizes(plant: MultipurposePlant) -> list[int]:
    stages, tanks = len(plant.stages), len(plant.storage)
    shares_batches = any(stage.max_in_phase > 1 for stage in plant.stages.values())
    has_options = any(not tank.required for tank in plant.storage.values())
    return [
        len(plant.products),
        stages,
        stages,
        stages * shares_batches,
        tanks,
        tanks * has_options,
        1,
    ]


class Columns:
    """Each quantity is a table of linear forms, to multiply a point by. Points end in a 1.

    `shares` are the products' parts of the horizon. A tank's `switch` is 1 if it is bought, and 0
    if not. A quantity that leaves no choice has no columns, and its forms are constants.
    """

    def __init__(self, plant: MultipurposePlant) -> None:
        self.plant, self.arrays = plant, arrays_of(plant)
        self.tanks = {name: plant.storage[name] for name in plant.stages if name in plant.storage}
        self.work = self.arrays.times * demands(plant)[:, None] / plant.horizon
        """Products down, stages across: the batch with which one unit takes the whole horizon."""
        self.tank_factors = np.array(
            [
                [tank.size_factor_of(name) for tank in self.tanks.values()]
                for name in plant.products
            ],
            float,
        )
        ends = np.cumsum(_sizes(plant))
        *blocks, one = np.split(np.eye(ends[-1] + 1), ends)
        self.shares, self.units, self.volume, in_phase, self.tank_volume, switch, cost = blocks
        self.cost, self.one = cost[0], one[0]
        self.in_phase = in_phase if len(in_phase) else 0 * self.units
        self.switch = switch if len(switch) else np.tile(self.one, (len(self.tanks), 1))
        self.room = self.volume + self.in_phase
        self.prices = self._prices()
        """The logarithm of the cost of each stage, then of each tank if it is bought."""
        self.box = self._box(has_switches=len(switch) > 0)

    def constant(self, values: Floats) -> Floats:
        return np.asarray(values[..., None] * self.one)

    def of_tanks(self, key: str) -> Floats:
        return np.array([getattr(tank, key) for tank in self.tanks.values()], float)

    def _prices(self) -> Floats:
        arrays = self.arrays
        vessels = self.units + self.in_phase + arrays.exponents[:, None] * self.volume
        tanks = self.of_tanks("cost_exponent")[:, None] * self.tank_volume
        coefficients = np.append(arrays.coefficients, self.of_tanks("cost_coefficient"))
        return np.asarray(np.vstack([vessels, tanks]) + self.constant(np.log(coefficients)))

    def _box(self, has_switches: bool) -> Box:
        """No product takes more than the horizon, which gives every batch a least size."""
        arrays, batches = self.arrays, self.work / self.arrays.max_units
        volumes = batches * arrays.size_factors / arrays.max_in_phase
        held = batches[:, [name in self.tanks for name in arrays.stages]] * self.tank_factors
        ranges = [
            (self.shares, (volumes / arrays.max_volume).max(axis=1), np.ones(len(batches))),
            (self.units, arrays.min_units, arrays.max_units),
            (self.volume, np.maximum(arrays.min_volume, volumes.max(axis=0)), arrays.max_volume),
            (self.in_phase, np.ones(len(self.units)), arrays.max_in_phase),
            (
                self.tank_volume,
                np.maximum(self.of_tanks("min_volume"), held.max(axis=0)),
                self.of_tanks("max_volume"),
            ),
        ]
        lower, upper = self.one.copy(), self.one.copy()
        for forms, least, most in ranges:
            lower += np.log(np.minimum(least, most)) @ forms
            upper += np.log(most) @ forms
        if has_switches:
            lower += self.of_tanks("required") @ self.switch
            upper += self.switch.sum(axis=0)
        lower += self.cost * np.logaddexp.reduce(self.prices[: len(self.units)] @ lower)
        upper += self.cost * np.logaddexp.reduce(self.prices @ upper)
        return Box(lower, upper)
