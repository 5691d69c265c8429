"""A multiperiod design, its expansions included, held while its inputs change."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.arrays import PlantArrays
from gpdesign.plant.held import Places
from gpdesign.plant.held_recipes import HeldRecipes, Recipes


class HeldMultiperiod(HeldRecipes[MultiperiodPlant, MultiperiodDesign]):
    earns: ClassVar[bool] = True

    def _most_output(self, plant: MultiperiodPlant) -> Floats:
        return np.array(
            [1 + each.max_extra_production * bool(each.profit) for each in plant.periods]
        )

    def _profit(self, plant: MultiperiodPlant, made: Floats) -> Floats:
        return np.asarray(made @ [period.profit for period in plant.periods])

    def _keys_beyond_plain(self) -> Iterable[str]:
        return self.plant.keys_beyond_papers

    def _recipes(self) -> Recipes:
        arrays = PlantArrays(self.plant.stages, list(self.plant.products.values()))
        stages = [(self.design.stages or {})[name] for name in self.stages]
        sizes, size_places = self._by_period("size_factor", arrays.size_factors)
        times, time_places = self._by_period("processing_time", arrays.times)
        return Recipes(
            sizes,
            times,
            size_places,
            time_places,
            np.array([stage.size * stage.in_phase for stage in stages]),
            np.array([stage.units for stage in stages], float).T,
            arrays.min_batch,
            arrays.max_batch,
        )

    def _by_period(self, key: str, usual: Floats) -> tuple[Floats, Places]:
        """A product's own entry holds in the periods that do not replace it."""
        periods, names = self.plant.periods, list(self.plant.products)
        table, places = np.tile(usual, (len(periods), 1, 1)), Places()
        is_usual = table > 0
        for t, period in enumerate(periods):
            for name, entries in getattr(period, key).items():
                for stage, value in entries.items():
                    place = t, names.index(name), self.stages.index(stage)
                    places[f"periods.{period.name}.{key}.{name}.{stage}"] = place
                    table[place], is_usual[place] = value, False
        for i, j in np.argwhere(usual).tolist():
            places[f"products.{names[i]}.{key}.{self.stages[j]}"] = is_usual[:, i, j], i, j
        return table, places
