"""A multipurpose design, held while its inputs change."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multipurpose.campaigns.groups import conflicts, listed_cliques, membership
from gpdesign.multipurpose.campaigns.horizon import rows_beyond_cliques
from gpdesign.multipurpose.design import arrays_of
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.held import Places
from gpdesign.plant.held_recipes import HeldRecipes, Recipes
from gpdesign.plant.hooks import Workload

_MOST_ROWS = 3000


class HeldMultipurpose(HeldRecipes[MultipurposePlant, MultipurposeDesign]):
    def _keys_beyond_plain(self) -> Iterable[str]:
        return *self.plant.keys_beyond_papers, *["storage"] * bool(self.plant.storage)

    def _recipes(self) -> Recipes:
        arrays = arrays_of(self.plant)
        stages = [(self.design.stages or {})[name] for name in self.stages]
        return Recipes(
            arrays.size_factors[None],
            arrays.times[None],
            recipe_places(self.plant, "size_factor"),
            recipe_places(self.plant, "processing_time"),
            np.array([stage.size * stage.in_phase for stage in stages]),
            np.array([[stage.units for stage in stages]], float),
            arrays.min_batch,
            arrays.max_batch,
        )

    def _weights(self, workload: Workload, hours: Floats) -> Floats:
        if (rows := self._horizon_rows) is None:
            return super()._weights(workload, hours)
        return np.asarray(rows[(hours @ rows.T).argmax(axis=1)])

    @cached_property
    def _horizon_rows(self) -> Floats | None:
        return horizon_rows(self.plant)


def horizon_rows(plant: MultipurposePlant) -> Floats | None:
    """All of them; None if they are too many to list, so that an LP must find the fullest."""
    clashes = conflicts(plant)
    cliques = listed_cliques(clashes, _MOST_ROWS)
    if cliques is None or (others := rows_beyond_cliques(clashes)) is None:
        return None
    return np.vstack([membership(cliques, len(clashes)), others])


def recipe_places(plant: MultipurposePlant, key: str) -> Places:
    """In a table by period, product and stage."""
    return {
        f"products.{name}.{key}.{stage}": (0, i, j)
        for i, (name, product) in enumerate(plant.products.items())
        for j, stage in enumerate(plant.stages)
        if stage in getattr(product, key)
    }
