"""A part of the search space, and the reasoning that shrinks it.

A place is a stage or a tank position, and a box is a range of volumes for what it might own. More
volume never slows a product, so the revenue of a plan that uses box b at one place is at most
R(b), that of b at its largest with every other place at its largest too. A plan with revenue r
must then use, at each place, a box with R >= r. Therefore

    profit <= max over r of (r - sum over places of the least cost of a box with R >= r).

A box whose own bound cannot beat the best plan goes. That lowers its place's largest volume, and
so the other places' R, and so on.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.operation.configurations import Grouping
from gpdesign.retrofit.operation.production import Market
from gpdesign.retrofit.operation.routes import ROUNDING, Routes
from gpdesign.retrofit.search.boxes import SiteBoxes
from gpdesign.retrofit.search.budget import budgets
from gpdesign.retrofit.search.rules import BoxRules

_CHUNK = 1 << 20  # Numbers in one intermediate array.
_NO_BUDGETS = np.zeros((2, 0))


@dataclass(frozen=True, slots=True)
class Region:
    """Equipment in these boxes whose best rates lie in this range, on paths of these arcs.

    Its `market` has the setups that are decided in it.
    """

    boxes: Sequence[SiteBoxes]
    routes: Routes
    slow: Floats
    fast: Floats
    market: Market
    groupings: Mapping[tuple[int, int], Grouping] = field(default_factory=dict)
    """By layer and column, the grouping that is taken to be the best."""

    @property
    def is_settled(self) -> bool:
        return all(each.is_settled for each in self.boxes)

    def with_boxes(self, layer: int, boxes: SiteBoxes) -> "Region":
        return replace(self, boxes=[*self.boxes[:layer], boxes, *self.boxes[layer + 1 :]])


class Survey(NamedTuple):
    """What one round of reasoning leaves. Lists go by place, and within one, by box."""

    dropped: float
    """The most profit in what was cut away."""
    region: Region | None = None
    bound: float = -math.inf
    bounds: Sequence[Floats] = ()
    rates: Sequence[Floats] = ()
    """Each box's, with the other places at their largest."""


def survey(region: Region, rules: BoxRules | None, cutoff: float, with_budgets: bool) -> Survey:
    """The region without the boxes that break a rule or cannot earn more than `cutoff`."""
    routes, market = region.routes, region.market
    if not (boxes := rules.narrowed(region.boxes) if rules else region.boxes):
        return Survey(-math.inf)
    widths = routes.widths([each.most_capacity.max(axis=1) for each in boxes])
    best, around = routes.around(widths)
    surely = routes.rates(routes.widths([each.least_capacity.min(axis=1) for each in boxes]))
    slow, fast = np.maximum(surely * ROUNDING, region.slow), np.minimum(best, region.fast)
    if (slow > fast).any():
        return Survey(-math.inf)
    around = np.minimum(around, routes.arcs.ceiling)
    is_open = np.minimum(around, widths) >= slow[routes.arcs.product]
    if not is_open.all():
        routes, around = routes.only(is_open), around[is_open]

    dropped, offers = -math.inf, _NO_BUDGETS
    if with_budgets:
        costs, reach = budgets(routes, boxes, slow, fast)
        offers = np.array([market.revenues(reach), costs])
        profits = offers[0] - costs
        dropped = _most_up_to(profits, cutoff)
        if not (pays := profits > cutoff).any():
            return Survey(dropped)
        fast, offers = reach[pays][-1], offers[:, pays]

    rates = np.concatenate([_rates(routes, around, *pair) for pair in enumerate(boxes)], axis=1)
    is_fast_enough = (rates >= slow[:, None]).all(axis=0)
    rates = np.minimum(rates.T, fast, order="C")
    revenues = np.where(is_fast_enough, market.revenues(rates), -np.inf)
    if rules:
        revenues = np.minimum(revenues, rules.most_revenue(boxes, revenues))
    bounds, lost = _bounds(boxes, revenues, offers, cutoff)
    dropped = max(dropped, lost, _most_up_to(bounds, cutoff))
    parts = [slice(*ends) for ends in pairwise(accumulate(map(len, boxes), initial=0))]
    keep = [bounds[part] > cutoff for part in parts]
    kept = [each[mask] for each, mask in zip(boxes, keep, strict=True)]
    if not all(map(len, kept)):
        return Survey(dropped)
    return Survey(
        dropped,
        Region(kept, routes, slow, fast, market, region.groupings),
        float(bounds.max()),
        [bounds[part][mask] for part, mask in zip(parts, keep, strict=True)],
        [rates[part].compress(mask, axis=0) for part, mask in zip(parts, keep, strict=True)],
    )


def _most_up_to(profits: Floats, cutoff: float) -> float:
    return float(profits[profits <= cutoff].max(initial=-np.inf))


def _rates(routes: Routes, around: Floats, layer: int, boxes: SiteBoxes) -> Floats:
    """Products down and boxes across: the best rate with the other places at their largest."""
    span, count = routes.layers[layer], routes.products
    starts = routes.starts[layer * count : (layer + 1) * count] - span.start
    column, need, limit = routes.arcs.column[span], routes.arcs.need[span, None], around[span, None]
    step, found = max(_CHUNK // len(column), 1), []
    for at in range(0, len(boxes), step):
        widths = boxes.most_capacity[column, at : at + step] / need
        found.append(np.maximum.reduceat(np.minimum(widths, limit, out=widths), starts))
    return found[0] if len(found) == 1 else np.concatenate(found, axis=1)


def _bounds(
    boxes: Sequence[SiteBoxes], revenues: Floats, offers: Floats, cutoff: float
) -> tuple[Floats, float]:
    """The most profit with each box, at revenues that can beat `cutoff`; and at the others.

    `offers` holds revenues, and below them the budgets that they need at least.
    """
    count = len(revenues)
    costs = np.concatenate([*(each.least_cost for each in boxes), offers[1]])
    owner = np.repeat(np.arange(len(boxes) + 1), [*map(len, boxes), offers.shape[1]])
    revenues = np.concatenate([revenues, offers[0]])
    order = np.argsort(-revenues)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    # Going down through the revenues: each place's cheapest box so far, and the least budget.
    cheapest = np.full((len(boxes) + 1, len(order)), np.inf)
    cheapest[owner, rank] = costs
    np.minimum.accumulate(cheapest, axis=1, out=cheapest)
    revenues = revenues[order]
    by_boxes = revenues - cheapest[:-1].sum(axis=0)
    profits = np.minimum(by_boxes, revenues - cheapest[-1]) if offers.size else by_boxes
    (paying,) = (profits > cutoff).nonzero()
    # Row by row, what is left before one place is paid for; in the last row, after all are.
    left = np.full((len(cheapest), len(paying) + 1), -np.inf)
    left[:-1, 1:] = (by_boxes[paying] + cheapest[:-1, paying])[:, ::-1]
    left[-1, 1:] = profits[paying[::-1]]
    np.maximum.accumulate(left, axis=1, out=left)
    reached = len(paying) - np.searchsorted(paying, rank[:count])
    bounds = np.minimum(left[owner[:count], reached] - costs[:count], left[-1, reached])
    return bounds, _most_up_to(profits, cutoff)
