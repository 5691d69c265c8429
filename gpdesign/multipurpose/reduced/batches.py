"""The rows that say that every batch fits, with the batch sizes eliminated.

To keep its share of the horizon, a product needs a least batch at each stage. A section is a run
of stages with no place for a tank, and across a bought tank a batch may shrink by the tank's ratio.
So in each section the least batch is the greatest need, shrunk by the ratios on its way there.
Those least batches obey the ratios themselves, and so a design works just when they fit.

A holder is whatever a batch must fit: a stage's vessels, a tank, or in each section `max_batch`.
"""

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.multipurpose.reduced.columns import Columns
from gpdesign.solvers.vertices import Cuts


class BatchRows:
    """A row is curved only at a tank that holds both batches. Its label is then above zero."""

    def __init__(self, columns: Columns) -> None:
        arrays, places = columns.arrays, np.arange(len(columns.tanks))
        self.sections = np.cumsum([0, *(name in columns.tanks for name in arrays.stages)])[:-1]
        """That of each stage."""
        self._shares, self._tanks = columns.shares, slice(len(self.sections), len(columns.prices))
        is_beyond = np.arange(len(places) + 1)[:, None] > places
        passed = is_beyond[self.sections, None] != is_beyond
        ratios = (passed * np.log(columns.of_tanks("max_batch_ratio"))) @ columns.switch
        self._relief, self._needs = columns.units[:, None] + ratios, columns.work
        """By stage and section, the form by which a need is divided; by product, the needs."""
        self._floors = arrays.min_batch if arrays.min_batch.any() else None
        if self._floors is not None:
            self._relief = np.vstack([self._relief, np.zeros_like(self._relief[:1])])
            self._needs = np.column_stack([self._needs, self._floors])

        capped = np.arange(len(is_beyond) * np.isfinite(arrays.max_batch).any())
        caps = np.tile(1 / arrays.max_batch[:, None], len(capped))
        self._factors = np.hstack([arrays.size_factors, columns.tank_factors, caps])
        self._room = np.vstack(
            [columns.room, columns.tank_volume, columns.constant(np.zeros(len(capped)))]
        )
        self._sides = np.array([np.r_[self.sections, places + k, capped] for k in (0, 1)])
        self._adds = np.zeros(len(self._room), bool)
        self._adds[self._tanks] = [tank.sizing == "sum" for tank in columns.tanks.values()]
        self._by_stage, self._by_holder = (
            t.T[..., None].copy() for t in (self._needs, self._factors)
        )
        self._shape = (*self._factors.shape, len(self._relief), len(self._relief))

    def least_batches(self, points: Floats) -> Floats:
        """By section, product and point."""
        return self._batches(*self._parts(points))

    def _parts(self, points: Floats) -> tuple[Floats, Floats]:
        """Each stage's need by product, and how much of it is left by section. Points go last."""
        needs = self._by_stage / np.exp(self._shares @ points.T)
        if self._floors is not None:
            needs[-1] = self._floors[:, None]
        left = np.exp(-(self._relief.reshape(-1, points.shape[1]) @ points.T))
        return needs, left.reshape(len(needs), -1, len(points))

    @staticmethod
    def _batches(needs: Floats, left: Floats) -> Floats:
        return np.asarray((needs[:, None] * left[:, :, None]).max(axis=0))

    def deepest(self, points: Floats, is_bought: Floats) -> Cuts:
        """The rows lack their constants. A tank's count only once it is sure to be bought."""
        needs, left = self._parts(points)
        batches, spare, tanks = (
            self._batches(needs, left),
            np.exp(-self._room @ points.T),
            self._tanks,
        )
        held, each = batches.take(self._sides[0], axis=0), np.arange(len(points))
        if len(batches) > 1:
            before, after = batches[:-1], batches[1:]
            adds = self._adds[tanks, None, None]
            held[tanks] = np.where(adds, before + after, np.maximum(before, after))
            spare[tanks] *= is_bought.T
        held *= self._by_holder
        held *= spare[:, None]
        holder, product = np.divmod(held.reshape(-1, len(points)).argmax(axis=0), held.shape[1])
        excess = np.log(held[holder, product, each])

        sections = self._sides[: len(batches), holder]
        carried = needs[:, product, each][:, None] * left[:, sections, each]
        stages, labels = carried.argmax(axis=0), np.zeros(len(points), np.intp)
        forms = self._forms(product, holder, stages, sections)
        rows = forms[0]
        if len(batches) > 1:
            (before, after), adds = carried.max(axis=0), self._adds[holder]
            part = np.where(adds, after / (before + after), after > before)
            rows += part[:, None] * (forms[1] - rows)
            labels = adds * (1 + np.ravel_multi_index((product, holder, *stages), self._shape))
        return Cuts(rows, excess, labels)

    def _forms(self, product: Ints, holder: Ints, stages: Ints, sections: Ints) -> Floats:
        """The slack of each side's batch in the holder, but for a constant."""
        shares = self._shares.take(product, axis=0)
        if self._floors is not None:
            shares = shares * (stages < len(self.sections))[..., None]
        return np.asarray(
            self._relief[stages, sections] + (shares + self._room.take(holder, axis=0))
        )

    def terms(self, label: int) -> Floats:
        """The forms whose exponentials must add up to at most 1 in a curved row."""
        product, holder, *stages = map(np.array, np.unravel_index(label - 1, self._shape))
        terms = -self._forms(product, holder, np.array(stages), self._sides[:, holder])
        terms[:, -1] += np.log(self._needs[product, stages] * self._factors[product, holder])
        return terms
