"""The linear relaxation of a region in which it is settled which vessels each place owns.

Along any one path, need * rate <= capacity is linear in the volumes. What is not linear is
hours = production / rate. Every tangent has 1 / rate >= 2 / r - rate / r^2, and McCormick's planes
lie below a product of two bounded figures, so the LP asks for no more hours than a plan needs, and
its profit is a bound. Its error falls with the square of the region's size, where that of the boxes
falls only in proportion to it. Undecided setups are spread over the production, as in `production`.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.operation.configurations import Grouping
from gpdesign.retrofit.operation.routes import BYPASS, ROUNDING
from gpdesign.retrofit.search.boxes import SiteBoxes
from gpdesign.retrofit.search.region import Region
from gpdesign.retrofit.search.rules import BoxRules
from gpdesign.solvers.lp import LPBuilder
from gpdesign.solvers.simplex import Simplex

_TANGENTS = 8
_WIDEST = 1e-3  # No tangent is taken below this share of the fastest rate.


class RelaxedPlan(NamedTuple):
    """The relaxation's optimum. Lists go by place, and vectors of rates and hours by product."""

    volumes: Sequence[Floats]
    rates: Floats
    production: Floats
    hours: Floats
    unpaid: Floats
    """The part of each setup that it leaves out."""


def rivals(boxes: SiteBoxes, column: int) -> list[Grouping]:
    """The groupings that may give a capacity somewhere in these boxes."""
    place = boxes.place
    if len(place.groupings[column]) == 1:
        return list(place.groupings[column])
    ends = np.array([boxes.low.min(axis=1), boxes.high.max(axis=1)]).T
    least, most = place.holdings(column, ends).T
    may_win = most > least.max()
    may_win[least.argmax()] = True
    return [place.groupings[column][at] for at in np.flatnonzero(may_win)]


class RegionRelaxation:
    def __init__(self, region: Region, rules: BoxRules | None) -> None:
        self._region, self._lp = region, LPBuilder()
        lp, market = self._lp, region.market
        self._volumes = [
            [
                lp.column(low, high, boxes.place.volume_cost)
                for low, high in zip(
                    boxes.low.min(axis=1).tolist(), boxes.high.max(axis=1).tolist(), strict=True
                )
            ]
            for boxes in region.boxes
        ]
        self._capacities: dict[tuple[int, int], int] = {}
        self._rates = [
            lp.column(*ends)
            for ends in zip(
                np.minimum(region.slow, region.fast).tolist(), region.fast.tolist(), strict=True
            )
        ]
        least, most = market.production_range(region.slow, region.fast)
        amounts = zip(
            np.minimum(least, most).tolist(), most.tolist(), (-market.profit).tolist(), strict=True
        )
        self._production = [lp.column(*each) for each in amounts]
        self._hours = [
            self._hours_of(*pair, max(market.horizon, 0))
            for pair in zip(self._rates, self._production, strict=True)
        ]
        (undecided,) = (market.setups * most).nonzero()
        self._spread = np.zeros(len(most))
        self._spread[undecided] = market.setups[undecided] / most[undecided]
        lp.at_most(
            [*self._hours, *(self._production[i] for i in undecided)],
            [*[1.0] * len(self._hours), *self._spread[undecided]],
            market.horizon,
        )
        self._hold_batches()
        if rules:
            self._obey(rules)

    def solve(self, simplex: Simplex) -> tuple[float, RelaxedPlan | None]:
        """A bound on the profit, and the point that gives it unless the solver failed."""
        lp, units, money = self._lp.program().scaled()
        loss, point, _ = simplex.solve(lp)
        bound = -loss * money - sum(float(boxes.base_cost[0]) for boxes in self._region.boxes)
        if point is None:
            return bound, None
        x = np.clip(point * units, self._lp.lower, self._lp.upper)
        made = x[self._production]
        unpaid = np.where(made > 0, self._region.market.setups - self._spread * made, 0)
        volumes = [x[columns] for columns in self._volumes]
        return bound, RelaxedPlan(volumes, x[self._rates], made, x[self._hours], unpaid)

    def _obey(self, rules: BoxRules) -> None:
        lp, columns = self._lp, np.concatenate(self._volumes)
        is_free = (np.array(lp.lower) < lp.upper)[columns]
        for slopes, limit in rules.rows(self._region.boxes):
            if slopes[is_free].any():
                lp.at_most(columns[slopes != 0].tolist(), slopes[slopes != 0].tolist(), limit)
        # A rule may name a new vessel, and the names go from the largest down.
        for volumes in self._volumes:
            for larger, smaller in pairwise(volumes):
                if lp.upper[smaller] > lp.lower[larger]:
                    lp.at_most((smaller, larger), (1.0, -1.0), 0.0)

    def _hours_of(self, rate: int, amount: int, horizon: float) -> int:
        lp = self._lp
        slow, fast, least, most = lp.lower[rate], lp.upper[rate], lp.lower[amount], lp.upper[amount]
        if not most or not fast:
            lp.upper[amount] = lp.lower[amount]
            return lp.column(0.0, 0.0)
        longest = min(most / slow, horizon) if slow else horizon
        hours = lp.column(0.0, longest)
        lp.at_most((amount, hours, rate), (1.0, -slow, -longest), -slow * longest)
        slowest = max(slow, _WIDEST * fast)
        hours_per_unit = lp.column(1 / fast, 2 / slowest if slow < slowest else 1 / slow)
        count = min(_TANGENTS, 1 + math.ceil(3e3 * math.log(fast / slowest)))
        for k in range(count):
            at = slowest * (fast / slowest) ** (k / max(count - 1, 1))
            lp.at_most((hours_per_unit, rate), (-1.0, -1 / at / at), -2 / at)
        lp.at_most((amount, hours_per_unit, hours), (1 / fast, least, -1.0), least / fast)
        if least < most and slow == slowest:
            lp.at_most((amount, hours_per_unit, hours), (1 / slow, most, -1.0), most / slow)
        return hours

    def _hold_batches(self) -> None:
        """Whichever arc a product takes at a place, it needs at least this much."""
        lp, region = self._lp, self._region
        routes, arcs = region.routes, region.routes.arcs
        starts = routes.starts[:-1]
        parts = (arcs.need, arcs.need * (arcs.column + 1), arcs.column)
        needs, totals, fewest = (np.minimum.reduceat(part, starts).tolist() for part in parts)
        most = np.maximum.reduceat(arcs.column, starts).tolist()
        for layer, boxes in enumerate(region.boxes):
            volumes = self._volumes[layer]
            surely = boxes.place.capacities(np.array([[lp.lower[v]] for v in volumes]))[
                :, 0
            ].tolist()
            for at, rate in enumerate(self._rates, layer * routes.products):
                if boxes.place.is_tank and most[at] == BYPASS:
                    continue
                if needs[at] * lp.upper[rate] > surely[fewest[at]]:
                    capacity = self._capacity(layer, fewest[at])
                    lp.at_most((rate, capacity), (needs[at] * ROUNDING, -1.0), 0.0)
                if fewest[at] < most[at]:
                    lp.at_most(
                        (rate, *volumes), (totals[at] * ROUNDING, *[-1.0] * len(volumes)), 0.0
                    )

    def _capacity(self, layer: int, column: int) -> int:
        if (layer, column) not in self._capacities:
            boxes, lp = self._region.boxes[layer], self._lp
            capacity = lp.column(0.0, float(boxes.most_capacity[column].max()))
            self._capacities[layer, column] = capacity
            for count, slots in self._shares(layer, column):
                volumes = [self._volumes[layer][slot] for slot in slots]
                lp.at_most((capacity, *volumes), (count, *[-1.0] * len(volumes)), 0.0)
        return self._capacities[layer, column]

    def _shares(self, layer: int, column: int) -> Iterator[tuple[int, Sequence[int]]]:
        """Sets of slots, each with the number of whole groups that it surely holds."""
        boxes, chosen = self._region.boxes[layer], self._region.groupings.get((layer, column))
        groupings = [chosen] if chosen else rivals(boxes, column)
        if len(groupings) == 1:
            yield from ((1, group) for group in groupings[0])
        else:
            # Taking the largest vessels away spoils no more groups than there were vessels.
            for taken in range(column + 1):
                yield column + 1 - taken, range(taken, boxes.place.slots)
