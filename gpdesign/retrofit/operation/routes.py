"""A product's best rate on given equipment, as the widest path through a layered graph.

A node is a cycle time: the time between batches, so that batch = rate * cycle time. Each place
is a layer of arcs. At a stage, a cycle time calls for so many groups, each of which must hold a
batch; across a tank, it may change. An arc thus allows the rate capacity / need, and a path
allows the least of its arcs' rates. The shortest cycle times are always best, so a few will do:
a processing time over a number of groups, divided by the batch ratios of the tanks in between.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.errors import Fault, InputError
from gpdesign.retrofit.operation.equipment_options import Place
from gpdesign.retrofit.problem import Product, RetrofitPlant

MAX_ARCS = 200_000
ROUNDING = 1 - 1e-12
"""A figure times this is surely below what exact arithmetic would give."""

BYPASS = 1
"""Which of a tank position's capacities an arc has that passes it by."""


class Arcs(NamedTuple):
    """In order of layer, and within a layer, of product."""

    layer: Ints
    product: Ints
    tail: Ints
    head: Ints
    column: Ints
    """Which capacity of its place it needs."""
    need: Floats
    """The volume for each unit of rate."""
    ceiling: Floats
    """The most rate, whatever the volume."""

    def only(self, chosen: Bools | Ints) -> "Arcs":
        return Arcs(*(field[chosen] for field in self))  # type: ignore[arg-type]


class Routes:
    """Some of the arcs. Node i is the source of product i and node -1 - i its sink."""

    def __init__(self, arcs: Arcs, offsets: Ints, products: int, nodes: int) -> None:
        self.arcs, self.products = arcs, products
        self._offsets, self._nodes = offsets, nodes
        self._columns = offsets[arcs.layer] + arcs.column
        self.starts = np.searchsorted(
            arcs.layer * products + arcs.product, np.arange(len(offsets) * products + 1)
        )
        """Where the arcs of each layer and product begin."""
        self.layers = [slice(*ends) for ends in pairwise(self.starts[::products].tolist())]
        self._ends = [(arcs.tail[layer], arcs.head[layer], layer) for layer in self.layers]

    def only(self, chosen: Bools | Ints) -> "Routes":
        return Routes(self.arcs.only(chosen), self._offsets, self.products, self._nodes)

    def capped(self, ceiling: Floats) -> "Routes":
        arcs = self.arcs._replace(ceiling=ceiling)
        return Routes(arcs, self._offsets, self.products, self._nodes)

    def widths(self, capacities: Sequence[Floats]) -> Floats:
        """The rate that each arc allows, from the capacities of each place."""
        widths = np.concatenate(capacities)[self._columns] / self.arcs.need
        return np.asarray(np.minimum(widths, self.arcs.ceiling))

    def rates(self, widths: Floats) -> Floats:
        """Each product's best; -1 where it has no path."""
        return self._forward(widths)[: -self.products - 1 : -1]

    def around(self, widths: Floats) -> tuple[Floats, Floats]:
        """Each product's best rate, and each arc's best rate if it were no limit itself."""
        before, after = self._forward(widths), np.full(self._nodes, -1.0)
        after[-self.products :] = np.inf
        for tail, head, layer in reversed(self._ends):
            np.maximum.at(after, tail, np.minimum(after[head], widths[layer]))
        return after[: self.products], np.minimum(before[self.arcs.tail], after[self.arcs.head])

    def _forward(self, widths: Floats) -> Floats:
        before = np.full(self._nodes, -1.0)
        before[: self.products] = np.inf
        for tail, head, layer in self._ends:
            np.maximum.at(before, head, np.minimum(before[tail], widths[layer]))
        return before

    def cheapest(self, costs: Sequence[Floats]) -> Floats:
        """Each product's least sum along a path, for each column of its arcs' costs by layer."""
        count = costs[0].shape[1]
        sums, columns = np.full((self._nodes, count), np.inf), np.arange(count)
        sums[: self.products] = 0
        for (tail, head, _), cost in zip(self._ends, costs, strict=True):
            targets = (head * count)[:, None] + columns
            np.minimum.at(sums.reshape(-1), targets.ravel(), (sums[tail] + cost).ravel())
        return sums[: -self.products - 1 : -1]

    def best_paths(self, widths: Floats) -> Ints:
        """Arcs by product and layer. Of equal paths: the fewest tanks, then the shortest cycles."""
        arcs = self.arcs
        rates, around = self.around(widths)
        open_ = np.flatnonzero(np.minimum(around, widths) >= rates[arcs.product] * ROUNDING)
        best: dict[int, tuple[int, float, tuple[int, ...]]] = {}
        fields = (field[open_].tolist() for field in (arcs.tail, arcs.head, arcs.need, widths))
        for arc, tail, head, need, width in zip(open_.tolist(), *fields, strict=True):
            limits, volume, path = best.get(tail, (0, 0.0, ()))
            longer = (limits + (width < math.inf), volume + need, (*path, arc))
            if len(path) == arcs.layer[arc] and (head not in best or longer < best[head]):
                best[head] = longer
        return np.array([best[-1 - product][2] for product in range(self.products)])


_Arc = tuple[int, float, float, int, float]  # Layer, cycle times before and after, column, need.


def routes_of(plant: RetrofitPlant, places: Sequence[Place]) -> Routes:
    """Every arc that a best path may need."""
    rows: list[tuple[int, int, int, int, int, float]] = []
    count, last = len(plant.products), len(places) - 1
    nodes: dict[tuple[int, int, float], int] = {}
    for i, (name, product) in enumerate(plant.products.items()):
        for layer, before, after, column, need in _arcs(plant, places, name, product):
            tail = nodes.setdefault((i, layer, before), len(nodes) + count) if layer else i
            head = nodes.setdefault((i, layer + 1, after), len(nodes) + count)
            rows.append((layer, i, tail, -1 - i if layer == last else head, column, need))
            if len(rows) > MAX_ARCS:
                raise _too_many()
    table = np.array(rows)
    table = table[np.argsort(table[:, 0], kind="stable")].T
    layer, owner, tails, heads, columns = np.ascontiguousarray(table[:5], dtype=np.intp)
    offsets = np.cumsum([0, *(place.width for place in places[:-1])])
    arcs = Arcs(layer, owner, tails, heads, columns, table[5].copy(), np.full(len(rows), np.inf))
    return Routes(arcs, offsets, count, len(nodes) + 2 * count)


def _too_many() -> InputError:
    message = (
        f"the products have more than {MAX_ARCS:,} cycle times and changes of them, which is "
        "the limit; "
        "have fewer products or tank positions, or set max_groups"
    )
    return InputError([Fault("products", message)])


def _arcs(
    plant: RetrofitPlant, places: Sequence[Place], name: str, product: Product
) -> Iterator[_Arc]:
    times = product.processing_time
    runs = groupby(enumerate(places), key=lambda pair: pair[1].is_tank)
    sections = [list(run) for is_tank, run in runs if not is_tank]
    tanks = [(at, plant.storage[place.name]) for at, place in enumerate(places) if place.is_tank]
    own = []
    for section in sections:
        shortest = max(times[place.name] / place.width for _, place in section)
        cycles = {times[place.name] / (m + 1) for _, place in section for m in range(place.width)}
        own.append({cycle for cycle in cycles if cycle >= shortest})
    ratios = [tank.max_batch_ratio for _, tank in tanks]
    upstream, downstream = _spread(own, ratios), _spread(own[::-1], ratios[::-1])[::-1]
    levels = [up | down for up, down in zip(upstream, downstream, strict=True)]
    for section, cycles in zip(sections, levels, strict=True):
        for layer, place in section:
            time, factor = times[place.name], product.size_factor[place.name]
            for cycle in sorted(cycles):
                yield layer, cycle, cycle, math.ceil(time / cycle * ROUNDING) - 1, factor * cycle
    for k, (layer, tank) in enumerate(tanks):
        for cycle in sorted(levels[k] & levels[k + 1]):
            yield layer, cycle, cycle, BYPASS, 1.0
        ratio, factor = ratios[k], tank.size_factor_of(name)
        ups, downs = sorted(upstream[k]), sorted(downstream[k + 1])
        # Each side's cycle is set from its own side, or else by the other and the ratio.
        pairs = [(a, b) for a in ups for b in downs if a / ratio < b and b / ratio < a]
        pairs += [(a, a / ratio) for a in ups if a / ratio in levels[k + 1]]
        pairs += [(b / ratio, b) for b in downs if b / ratio in levels[k]]
        for before, after in pairs:
            if before != after:
                yield layer, before, after, 0, factor * (before + after)


def _spread(own: Sequence[set[float]], ratios: Sequence[float]) -> list[set[float]]:
    """For each section, the cycle times that it or one before it may impose."""
    found = [own[0]]
    for cycles, ratio in zip(own[1:], ratios, strict=True):
        passed, shortest = found[-1] | {cycle / ratio for cycle in found[-1]}, min(cycles)
        found.append(cycles | {cycle for cycle in passed if cycle >= shortest})
        if len(found[-1]) ** 2 > 10 * MAX_ARCS:
            raise _too_many()
    return found
