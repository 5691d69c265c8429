"""The merged model with tanks, with the batch sizes eliminated. It is exact, and smaller.

Batch sizes are bounded below by each stage's rate, above by each vessel, and tied to each other
by ratios. So they exist just when no lower bound, carried through the ratios on its way, is above
any upper bound. That holds where every tank is sized by the larger batch.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant

_MOST_ROWS = 60_000


def suits(plant: MultipurposePlant) -> bool:
    rows = len(plant.products) * len(plant.stages) * (len(plant.stages) + len(plant.storage))
    sizings = {tank.sizing for tank in plant.storage.values()}
    return sizings == {"larger"} and rows <= _MOST_ROWS and plant.is_plain


class BatchFreeModel(MergedModel):
    """For a plain solve only: there are no batch sizes to constrain or to analyse."""

    def _passed(self) -> Floats:
        """For each pair of sections, the places for tanks between them."""
        is_beyond = np.arange(self._sections)[:, None] > np.arange(self._sections - 1)
        return np.asarray(is_beyond[:, None] != is_beyond[None, :], dtype=float)

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        plant, sections = self.plant, self._sections
        products, times = plant.products, self._arrays.times
        tanks = [plant.storage[stage] for stage in plant.stages if stage in plant.storage]
        ratios = self._tanks.ratios(self._passed().reshape(sections**2, -1))
        least, most = self._arrays.min_batch, self._arrays.max_batch

        def fits(needs: Floats, room: cp.Expression, nearest: Ints) -> Iterator[cp.Constraint]:
            """`nearest` is, for each stage and vessel, the vessel's section nearest the stage."""
            i, j, k = np.indices((*times.shape, room.size)).reshape(3, -1)
            per_unit = cp.multiply(self._hours_per_unit[i], self.units[j])
            reach = ratios[self._section[j] * sections + nearest[j, k]]
            yield times[i, j] * needs[i, k] <= cp.multiply(per_unit, cp.multiply(room[k], reach))
            if least.any():
                yield (least[:, None] * needs).max(axis=0) <= room

        by_stage = np.tile(self._section, (len(plant.stages), 1))
        yield from fits(self._arrays.size_factors, self._vessels.room, by_stage)
        places = np.arange(len(tanks))
        needs = np.array([[tank.size_factor_of(name) for tank in tanks] for name in products])
        yield from fits(needs, self._tanks.room, self._section[:, None].clip(places, places + 1))
        i, j = np.nonzero(times * np.isfinite(most)[:, None])
        if len(i):
            yield times[i, j] / most[i] <= cp.multiply(self._hours_per_unit[i], self.units[j])

    def _batches_by_section(self, compiled: Compiled, x: Floats) -> Floats:
        """The smallest batches that keep the rate."""
        plant, bought = self.plant, self._tanks.bought(compiled, x)
        steps = [
            np.log(plant.storage[stage].max_batch_ratio) * (stage in bought)
            for stage in plant.stages
            if stage in plant.storage
        ]
        shrinking = np.exp(-self._passed() @ steps)[:, self._section]
        per_unit = np.outer(
            compiled.values(self._hours_per_unit, x), compiled.values(self.units, x)
        )
        needed = self._arrays.times / per_unit
        carried = (shrinking[:, None, :] * needed).max(axis=2)
        return np.asarray(np.maximum(carried, self._arrays.min_batch))
