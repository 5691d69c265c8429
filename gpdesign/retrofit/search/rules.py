"""What linear rules on the equipment leave of a region.

Within a box, a place adds at least u(box) to a rule's left side. So a plan with box b has

    u(b) + sum over the other places of their least u <= limit,

and each volume in b can move from its best end only as far as what is left allows. A plan with
revenue r uses only boxes with R >= r (see `region`), so r is out of reach if the least u among
those boxes, summed over the places, is above the limit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.operation.equipment_options import Lineup, Place
from gpdesign.retrofit.operation.rules import LEEWAY, Rules
from gpdesign.retrofit.search.boxes import SiteBoxes


class _Terms(NamedTuple):
    """One place's part of the left sides. Rules go down and lineups or boxes across."""

    fixed: Floats
    slopes: Floats
    """By rule, slot and lineup or box."""

    def of(self, boxes: SiteBoxes) -> "_Terms":
        lineups = boxes.lineup.astype(np.intp)
        return _Terms(self.fixed[:, lineups], self.slopes[:, :, lineups])

    def least(self, boxes: SiteBoxes) -> Floats:
        ends = np.where(self.slopes > 0, boxes.low, boxes.high)
        return np.asarray(self.fixed + (self.slopes * ends).sum(axis=1))


class BoxRules:
    """The rules, for boxes within these lineups of each place."""

    def __init__(
        self, rules: Rules, places: Sequence[Place], lineups: Sequence[Sequence[Lineup]]
    ) -> None:
        self._limits = rules.limits
        self._terms = list(map(_by_lineup, places, lineups, rules.per_vessel, rules.per_volume))

    def _within(self, boxes: Sequence[SiteBoxes]) -> tuple[list[_Terms], list[Floats]]:
        terms = list(map(_Terms.of, self._terms, boxes))
        return terms, list(map(_Terms.least, terms, boxes))

    def _room(self, least: Floats) -> tuple[Floats, Floats]:
        """What these least parts, with the places down, leave of each limit; and its leeway."""
        limits = self._limits.reshape(-1, *[1] * (least.ndim - 2))
        return limits - least.sum(axis=0), LEEWAY * (np.abs(limits) + np.abs(least).sum(axis=0))

    def narrowed(self, boxes: Sequence[SiteBoxes]) -> list[SiteBoxes] | None:
        """The boxes without what breaks a rule; None if nothing is left."""
        terms, uses = self._within(boxes)
        least = np.array([each.min(axis=1) for each in uses])
        spare, leeway = self._room(least)
        narrowed = []
        for own, (_, slopes), used, lowest in zip(boxes, terms, uses, least, strict=True):
            room = (spare + lowest)[:, None] - used
            fits = (room >= -leeway[:, None] - LEEWAY * np.abs(used)).all(axis=0)
            if not fits.any():
                return None
            reach = np.maximum(room, 0)[:, None] / np.maximum(np.abs(slopes), 1e-200)
            up, down = (np.where(s * slopes > 0, reach, np.inf).min(axis=0) for s in (1, -1))
            high = np.minimum(own.high, own.low + up)
            narrowed.append(own.within(np.clip(own.high - down, own.low, high), high)[fits])
        return narrowed

    def most_revenue(self, boxes: Sequence[SiteBoxes], revenues: Floats) -> float:
        """`revenues` has each box's R, place after place."""
        uses, order = np.hstack(self._within(boxes)[1]), np.argsort(-revenues)
        owner = np.repeat(np.arange(len(boxes)), list(map(len, boxes)))[order]
        is_own = owner == np.arange(len(boxes))[:, None, None]
        least = np.minimum.accumulate(np.where(is_own, uses[:, order], np.inf), axis=2)
        spare, leeway = self._room(least)
        is_allowed = (np.isfinite(spare) & (spare >= -leeway)).all(axis=0)
        return float(revenues[order][is_allowed].max(initial=-np.inf))

    def rows(self, boxes: Sequence[SiteBoxes]) -> Iterator[tuple[Floats, float]]:
        """With one lineup at each place: each rule's slopes on all the slots, and its limit."""
        terms = list(map(_Terms.of, self._terms, boxes))
        limits = self._limits - sum(each.fixed[:, 0] for each in terms)
        slopes = np.hstack([each.slopes[:, :, 0] for each in terms])
        return zip(slopes, limits.tolist(), strict=True)


def _by_lineup(
    place: Place, lineups: Sequence[Lineup], per_vessel: Floats, per_volume: Floats
) -> _Terms:
    """An empty slot takes the last column, which is of zeros."""
    numbers = {name: at for at, name in enumerate(place.names)}
    slots = np.array(
        [
            [*map(numbers.get, each.names), *[-1] * (place.slots - len(each.names))]
            for each in lineups
        ]
    ).T
    fixed, slopes = (np.pad(each, ((0, 0), (0, 1)))[:, slots] for each in (per_vessel, per_volume))
    return _Terms(fixed.sum(axis=1), slopes)
