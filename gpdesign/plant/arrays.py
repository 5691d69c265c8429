"""The rules of a batch plant in NumPy: its tables, and the sizing and cost of given equipment.

Each table is read from the records when it is first used. So building a model reads no input that
it does not need, which is how `inputs.traced` tells what shapes it. The rules of time are in
`operation`.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.plant.recipes import BatchRecipe
from gpdesign.plant.records import Stage


class Equipment(NamedTuple):
    """By stage. Where the plant grows, `units` has a row for each epoch.

    At a semicontinuous stage, `volume` is the rate.
    """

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

    def _by_stage(self, key: str, default: float = 0.0) -> Floats:
        return np.array([getattr(stage, key) or default for stage in self.stages.values()], float)

    def _by_recipe(self, key: str, default: float = 0.0) -> Floats:
        return np.array([getattr(recipe, key) or default for recipe in self.recipes], float)

    def has(self, key: str) -> Bools:
        """Where one of the recipes' tables has an entry other than 0."""
        places = {stage: j for j, stage in enumerate(self.stages)}
        found = np.zeros((len(self.recipes), len(places)), bool)
        for row, recipe in zip(found, self.recipes, strict=True):
            if table := getattr(recipe, key):
                row[[places[stage] for stage, value in table.items() if value]] = True
        return found

    def _table(self, key: str) -> Floats:
        if not any(tables := [getattr(recipe, key) for recipe in self.recipes]):
            return np.zeros((len(tables), len(self.stages)))
        rows = [list(map(table.get, self.stages, repeat(0.0))) for table in tables]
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
    def min_fills(self) -> Floats:
        return self._by_stage("min_fill")

    @cached_property
    def time_exponents(self) -> Floats:
        return self._by_stage("time_exponent", 1)

    @cached_property
    def visits(self) -> tuple[Ints, Ints]:
        """The recipe and the stage of each visit to a vessel."""
        recipes, stages = np.nonzero(self.has("size_factor"))
        return recipes, stages

    @cached_property
    def size_factors(self) -> Floats:
        return self._table("size_factor")

    @cached_property
    def times(self) -> Floats:
        return self._table("processing_time")

    @cached_property
    def variable_times(self) -> Floats:
        return self._table("variable_time")

    @cached_property
    def duty_factors(self) -> Floats:
        return self._table("duty_factor")

    @cached_property
    def min_batch(self) -> Floats:
        return self._by_recipe("min_batch")

    @cached_property
    def max_batch(self) -> Floats:
        return self._by_recipe("max_batch", np.inf)

    @cached_property
    def setup_times(self) -> Floats:
        return self._by_recipe("setup_time")

    @cached_property
    def batch_costs(self) -> Floats:
        return self._by_recipe("batch_cost")

    @cached_property
    def likes_full_batches(self) -> bool:
        """Whether a larger batch never takes longer for a unit of product."""
        growing = self.has("variable_time").any(axis=0)
        return not (growing.any() and (self.time_exponents[growing] > 1).any())

    @cached_property
    def _fixed_prices(self) -> Floats:
        return self._by_stage("fixed_cost")

    @cached_property
    def _price_lists(self) -> dict[int, tuple[Floats, Floats]]:
        return {
            j: (np.array(stage.standard_volumes, float), np.array(stage.standard_prices, float))
            for j, stage in enumerate(self.stages.values())
            if stage.standard_prices
        }

    @property
    def is_sized(self) -> bool:
        """Whether the limits leave no choice of vessels."""
        least = self.min_volume, np.ones(len(self.stages)), self.min_units
        return np.array_equal(least, (self.max_volume, self.max_in_phase, self.max_units))

    def batches(self, room: Floats) -> Floats:
        """Each recipe's largest batch."""
        return np.asarray(np.minimum(1 / (self.size_factors / room).max(axis=1), self.max_batch))

    def cycles(self, units: Floats) -> Floats:
        """In a plain plant, each recipe's shortest cycle time, for each row of unit counts."""
        return np.asarray((self.times / units[..., None, :]).max(axis=-1))

    def prices(self, equipment: Equipment) -> Floats:
        """Of one unit at each stage, with its vessels in phase."""
        each = self._fixed_prices + self.coefficients * equipment.volume**self.exponents
        for j, (sizes, prices) in self._price_lists.items():
            each[..., j] += prices[np.abs(equipment.volume[..., j, None] - sizes).argmin(axis=-1)]
        return equipment.in_phase * each

    def rounded(self, equipment: Equipment, relaxed: bool) -> Equipment:
        """Without the rounding errors of a trip through logarithms."""
        volume = np.clip(equipment.volume, self.min_volume, self.max_volume)
        for j, stage in enumerate(self.stages.values()):
            if stage.standard_volumes:
                volume[j] = min(stage.standard_volumes, key=lambda size: abs(size - volume[j]))
        if relaxed:
            return equipment._replace(volume=volume)
        return Equipment(volume, equipment.in_phase.round(), equipment.units.round())
