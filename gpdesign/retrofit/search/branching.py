"""Ways to split a region."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.retrofit.operation.routes import BYPASS
from gpdesign.retrofit.search.boxes import SiteBoxes
from gpdesign.retrofit.search.region import Region, Survey
from gpdesign.retrofit.search.relaxation import RelaxedPlan, rivals

_NEGLIGIBLE = 1e-12
_NEARLY_CLOSED = 0.01  # Of the revenue.
_BOXES_IN_SLACK = 5
_FELT = 0.3  # How much of a loss of revenue, or of a rise in cost, shows in the bound.
_BALANCE = 0.4
_WORTH_DECIDING = 0.3  # Of the slack: the least fall of the bound for which a setup is decided.


def by_setup(region: Region, found: Survey, slack: float) -> list[Region]:
    """Decide whether one product is made; nothing unless that matters much for the bound."""
    if (market := region.market).is_decided:
        return []
    pairs = zip(found.rates, found.bounds, strict=True)
    rates = np.min([each[bounds.argmax()] for each, bounds in pairs], axis=0)
    if (product := market.half_set_up(rates)) is None:
        return []
    return _if_felt(region, product, rates, slack)


def _if_felt(region: Region, product: int, rates: Floats, slack: float) -> list[Region]:
    """Where a like product would take its place, deciding one lowers the bound by nothing."""
    parts = _made_or_not(region, product)
    spread, *decided = (float(each.market.revenues(rates[None])[0]) for each in (region, *parts))
    return parts if spread - max(decided) >= _WORTH_DECIDING * slack else []


def _made_or_not(region: Region, product: int) -> list[Region]:
    market = region.market
    one, none = np.arange(len(market.setups)) == product, np.zeros(len(market.setups), bool)
    return [replace(region, market=market.deciding(*each)) for each in ((one, none), (none, one))]


def by_equipment(region: Region, found: Survey, slack: float) -> list[Region]:
    """Part one place's boxes so that the bound, `slack` above the cutoff, falls on both sides."""
    market = region.market
    revenue = market.revenues(region.fast[None])[0]
    best = [int(bounds.argmax()) for bounds in found.bounds]
    blur = max(c.most_cost[at] - c.least_cost[at] for c, at in zip(region.boxes, best, strict=True))
    # Where boxes are too coarse for what is left, only the relaxation helps; it needs one lineup.
    by_cost = slack > max(_NEARLY_CLOSED * abs(revenue), _BOXES_IN_SLACK * blur)
    splits = [
        (layer, first)
        for layer, boxes in enumerate(region.boxes)
        for first in _splits(boxes, best[layer], slack if by_cost else None)
    ]
    sides = [(layer, side) for layer, first in splits for side in (first, ~first)]
    fastest = [found.rates[layer].compress(side, axis=0).max(axis=0) for layer, side in sides]
    losses = revenue - market.revenues(np.array(fastest))
    spans = [(each.least_cost.min(), each.least_cost.max()) for each in region.boxes]
    falls = []
    for (layer, side), loss in zip(sides, losses.tolist(), strict=True):
        costs, (least, most) = region.boxes[layer].least_cost[side], spans[layer]
        fall = max(found.bound - found.bounds[layer][side].max(), _FELT * loss)
        smaller_share = 0.5 - abs(len(costs) / len(side) - 0.5)
        falls.append(
            fall + _FELT * (costs.min() - least) + _BALANCE * (most - least) * smaller_share
        )
    shares = np.minimum(np.reshape(falls, (-1, 2)) / slack, 1) + 0.01
    return _by_boxes(region, *splits[(shares.min(axis=1) * shares.prod(axis=1)).argmax()])


def _splits(boxes: SiteBoxes, best: int, slack: float | None) -> Iterator[Bools]:
    """The best box's lineup; and given a slack, the cheaper half, and all up to the best box."""
    costs = boxes.least_cost
    if not boxes.is_settled:
        yield boxes.lineup == boxes.lineup[best]
    if slack is not None:
        dearest = costs.max()
        for limit in ((costs.min() + dearest) / 2, costs[best] + slack / 5):
            if limit < dearest:
                yield costs <= limit


def _by_boxes(region: Region, layer: int, first: Bools) -> list[Region]:
    return [region.with_boxes(layer, region.boxes[layer][side]) for side in (first, ~first)]


def by_volume(region: Region) -> list[Region]:
    """Halve the place whose cost is least certain, or decide a setup; nothing if all is certain."""
    spreads = [each.most_cost.max() - each.least_cost.min() for each in region.boxes]
    layer = int(np.argmax(spreads))
    boxes = region.boxes[layer].finer(0.0, 2)
    if spreads[layer] <= _NEGLIGIBLE * np.abs(boxes.most_cost).max():
        market = region.market
        return [] if market.is_decided else _made_or_not(region, int(market.setups.argmax()))
    middles = boxes.low + boxes.high
    along = middles[np.ptp(middles, axis=1).argmax()]
    first = np.zeros(len(boxes), bool)
    first[np.argsort(along, kind="stable")[: len(boxes) // 2]] = True
    return _by_boxes(region.with_boxes(layer, boxes), layer, first)


def at_point(region: Region, point: RelaxedPlan) -> list[Region]:
    """Cut off the relaxation's optimum where it saves the most hours that no plan could."""
    routes = region.routes
    pairs = zip(region.boxes, point.volumes, strict=True)
    widths = routes.widths([boxes.place.capacities(each[:, None])[:, 0] for boxes, each in pairs])
    reached, around = routes.around(widths)
    hours, true_hours = (point.production / np.maximum(r, 1e-100) for r in (point.rates, reached))
    on_paths, on_curves = true_hours - hours, hours - point.hours
    worst = max(on_paths.max(), on_curves.max(), point.unpaid.max())
    if worst <= _NEGLIGIBLE * region.market.horizon:
        return []
    if worst == point.unpaid.max():
        market, rates = region.market, point.rates
        error = float(market.revenues(rates[None])[0]) - market.revenue(rates)
        return _if_felt(region, int(point.unpaid.argmax()), rates, error)
    if on_paths.max() <= on_curves.max():
        return _by_rate(region, int(on_curves.argmax()), point.rates)
    product = int(on_paths.argmax())
    limiting = (routes.arcs.product == product) & (widths == reached[product]) & (around >= widths)
    return _by_path(region, int(limiting.argmax()))


def _by_rate(region: Region, product: int, rates: Floats) -> list[Region]:
    """At the point's rate, where both relaxations are then exact, but never at the very edge."""
    slow, fast = region.slow.copy(), region.fast.copy()
    margin = (fast[product] - slow[product]) / 10
    if margin <= _NEGLIGIBLE * fast[product]:
        return []
    at = min(max(rates[product], slow[product] + margin), fast[product] - margin)
    slow[product] = fast[product] = at
    return [replace(region, slow=slow), replace(region, fast=fast)]


def _by_path(region: Region, arc: int) -> list[Region]:
    """Part this arc, which the point overloads, from those that let the relaxation overlook it."""
    routes, arcs = region.routes, region.routes.arcs
    layer, column = int(arcs.layer[arc]), int(arcs.column[arc])
    boxes = region.boxes[layer]
    beside = (arcs.layer == layer) & (arcs.product == arcs.product[arc])
    need = np.where(arcs.column == BYPASS, 0, arcs.need) if boxes.place.is_tank else arcs.need
    for easier in (need < need[arc], arcs.column < column):
        if (beside & easier).any():
            sides = (~beside | easier, ~beside | ~easier)
            return [replace(region, routes=routes.only(side)) for side in sides]
    groupings = rivals(boxes, column)
    if (layer, column) in region.groupings or len(groupings) == 1:
        return []
    return [replace(region, groupings={**region.groupings, (layer, column): g}) for g in groupings]
