"""The rules of a batch plant in NumPy: sizing, cycle time and cost, for equipment that is given.

Each table is read from the records when it is first used. So building a model reads no input that
it does not need, which is how `inputs.traced` tells what shapes it.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.plant.recipes import BatchRecipe
from gpdesign.plant.records import Stage


class Equipment(NamedTuple):
    """By stage. Where the plant grows, `units` has a row for each epoch."""

    volume: Floats
    in_phase: Floats
    units: Floats

    @property
    def room(self) -> Floats:
        """The volume that one batch can take up."""
        return self.volume * self.in_phase


class PlantArrays:
    """Vectors go by stage or by recipe. Tables have recipes down, and 0 at a stage not visited."""

    def __init__(self, stages: Mapping[str, Stage], recipes: Sequence[BatchRecipe]) -> None:
        self.stages, self.recipes = stages, recipes

    def _by_stage(self, key: str) -> Floats:
        return np.array([getattr(stage, key) for stage in self.stages.values()], float)

    def _table(self, key: str) -> Floats:
        tables = (getattr(recipe, key) for recipe in self.recipes)
        rows = [[table.get(stage, 0.0) for stage in self.stages] for table in tables]
        return np.array(rows, float).reshape(-1, len(self.stages))

    @cached_property
    def coefficients(self) -> Floats:
        return self._by_stage("cost_coefficient")

    @cached_property
    def exponents(self) -> Floats:
        return self._by_stage("cost_exponent")

    @cached_property
    def min_volume(self) -> Floats:
        return self._by_stage("volume_range")[:, 0]

    @cached_property
    def max_volume(self) -> Floats:
        return self._by_stage("volume_range")[:, 1]

    @cached_property
    def min_units(self) -> Floats:
        return self._by_stage("min_units")

    @cached_property
    def max_units(self) -> Floats:
        return self._by_stage("max_units")

    @cached_property
    def max_in_phase(self) -> Floats:
        return self._by_stage("max_in_phase")

    @cached_property
    def visits(self) -> tuple[Ints, Ints]:
        """The recipe and the stage of each visit."""
        table = [[stage in recipe.size_factor for stage in self.stages] for recipe in self.recipes]
        recipes, stages = np.nonzero(np.reshape(table, (-1, len(self.stages))))
        return recipes, stages

    @cached_property
    def size_factors(self) -> Floats:
        return self._table("size_factor")

    @cached_property
    def times(self) -> Floats:
        return self._table("processing_time")

    @cached_property
    def min_batch(self) -> Floats:
        return np.array([recipe.min_batch or 0.0 for recipe in self.recipes], float)

    @cached_property
    def max_batch(self) -> Floats:
        return np.array([recipe.max_batch or np.inf for recipe in self.recipes], float)

    @property
    def is_sized(self) -> bool:
        """Whether the limits leave no choice of vessels."""
        least = self.min_volume, np.ones(len(self.stages)), self.min_units
        return np.array_equal(least, (self.max_volume, self.max_in_phase, self.max_units))

    def batches(self, room: Floats) -> Floats:
        """Each recipe's largest batch."""
        return np.asarray(np.minimum(1 / (self.size_factors / room).max(axis=1), self.max_batch))

    def cycles(self, units: Floats) -> Floats:
        """Each recipe's shortest cycle time, for these unit counts or for each row of them."""
        return np.asarray((self.times / units[..., None, :]).max(axis=-1))

    def prices(self, equipment: Equipment) -> Floats:
        """Of one unit at each stage, with its vessels in phase."""
        return self.coefficients * equipment.in_phase * equipment.volume**self.exponents

    def rounded(self, equipment: Equipment, relaxed: bool) -> Equipment:
        """Without the rounding errors of a trip through logarithms."""
        volume = np.clip(equipment.volume, self.min_volume, self.max_volume)
        for j, stage in enumerate(self.stages.values()):
            if stage.standard_volumes:
                volume[j] = min(stage.standard_volumes, key=lambda size: abs(size - volume[j]))
        if relaxed:
            return equipment._replace(volume=volume)
        return Equipment(volume, equipment.in_phase.round(), equipment.units.round())
