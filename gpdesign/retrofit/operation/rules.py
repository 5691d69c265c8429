"""Linear rules on the equipment alone, such as a budget."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.operation.equipment_options import Owned, Place

LEEWAY = 1e-9
"""A rule may be broken by this share of its terms, for rounding's sake."""


class Rules(NamedTuple):
    """The sum over the places of `per_vessel @ owned + per_volume @ volumes` is within `limits`.

    Each place has two tables, with a row for each rule and a column for each of its `names`.
    """

    per_vessel: Sequence[Floats]
    per_volume: Sequence[Floats]
    limits: Floats

    @staticmethod
    def of_budget(places: Sequence[Place], budget: float) -> "Rules":
        def prices(place: Place, price: float | None) -> Floats:
            return np.array(
                [[0.0] * len(place.site.existing) + [price or 0.0] * place.site.most_new]
            )

        return Rules(
            [prices(place, place.site.fixed_cost) for place in places],
            [prices(place, place.site.volume_cost) for place in places],
            np.array([budget], float),
        )

    def joined(self, other: "Rules") -> "Rules":
        per_vessel, per_volume = (
            [np.vstack(pair) for pair in zip(mine, theirs, strict=True)]
            for mine, theirs in zip(self[:2], other[:2], strict=True)
        )
        return Rules(per_vessel, per_volume, np.append(self.limits, other.limits))

    def hold(self, places: Sequence[Place], equipment: Sequence[Owned]) -> bool:
        terms = []
        for place, owned, per_vessel, per_volume in zip(places, equipment, *self[:2], strict=True):
            at = [place.names.index(name) for name in owned]
            terms += [per_vessel[:, at], per_volume[:, at] * list(owned.values())]
        table = np.hstack([*terms, -self.limits[:, None]])
        return bool((table.sum(axis=1) <= LEEWAY * np.abs(table).sum(axis=1)).all())
