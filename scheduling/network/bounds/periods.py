"""A linear relaxation in which every rule need only hold on average over each of some periods.

A batch from s to e with size B adds to a period's mean stock B * (the share of the period after e),
takes from it likewise at s, and fills its unit for the share between the two. While s and e each
stay within one period, those shares are linear in (s, e), and so is B. What the batch adds to all
rows is then a quadratic over a polygon, and lies in the convex hull of its Bézier control points:
one for each corner and one for each pair of corners. With a column for each of those points, every
schedule is a solution. What is lost falls with the square of the period's length.

Changeovers, shelf lives and the sharing of tanks are left out.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations, combinations_with_replacement

import pulp

from scheduling.network.models.timeline import NetworkMilp, Term, Terms
from scheduling.network.plant import Operation, Plant

_NEAR = 1e-9
Corner = tuple[float, float, float]
"""A start and an end, in periods from `now`, and a size."""


def periods_size(plant: Plant, horizon: float, periods: int) -> float:
    """About how many columns the model has."""
    spread = sum(o.variable_time * (o.most - o.least) for o in plant.operations)
    return periods * (5 * len(plant.operations) + 4 * spread * periods / (horizon - plant.now))


class PeriodsLp(NetworkMilp):
    """Of the schedules whose batches are all released by `horizon`. No price may be below 0.

    For a makespan it has no objective: it only says whether there can be such a schedule.
    """

    def __init__(self, plant: Plant, terms: Terms, horizon: float, periods: int) -> None:
        super().__init__(plant, terms)
        self._periods, self._length = periods, (horizon - plant.now) / periods
        self._changes: dict[tuple[Hashable, int], dict[Term, float]] = defaultdict(dict)
        """By ledger and period, how each column moves its mean from that of the period before."""
        self._costs: dict[Term, float] = {}
        self._one = self.variable("one", high=1)
        self.require(self._one >= 1)
        self._cliques = _cliques(plant)
        for operation in plant.operations:
            for corners in self._columns(operation):
                self._add_batch(operation, corners)
        self._add_commitments()
        holding = {unit: self._add_unit(unit) for unit in plant.units}
        for name in plant.stores:
            self._add_store(name, holding)
        for name in plant.utilities:
            self._add_utility(name)
        for clique in self._cliques:
            self._levels(clique, 0.0, [1.0] * (periods + 1))
        self.cost = _weighted({} if plant.for_makespan else self._costs)
        self.problem.setObjective(self.cost + plant.sunk)

    def _at(self, time: float) -> float:
        return min(max(time - self.plant.now, 0.0) / self._length, self._periods)

    def _span(self, period: int) -> tuple[float, float]:
        begin = self.plant.now + period * self._length
        return begin, begin + self._length

    def _move(self, ledger: Hashable, at: float, column: Term, amount: float) -> None:
        period = int(at + _NEAR)
        for row, share in ((period, 1 - (at - period)), (period + 1, at - period)):
            if share > _NEAR:
                changes = self._changes[ledger, row]
                changes[column] = changes.get(column, 0.0) + share * amount

    def _columns(self, operation: Operation) -> list[tuple[Corner, Corner]]:
        sizes, head = (operation.least, operation.most), self._at(self.plant.earliest[operation])
        short, long = (operation.duration(size) / self._length for size in sizes)
        pairs: dict[tuple[Corner, Corner], None] = {}
        for i in range(int(head), self._periods):
            for j in range(
                int(max(i, head) + short - _NEAR), min(int(i + 1 + long) + 1, self._periods)
            ):
                points = _polygon((max(i, head), i + 1), (j, j + 1), short, long)
                if long - short < 100 * _NEAR:
                    pairs |= {((*x, size),) * 2: None for x in points for size in sizes}
                    continue
                shares = [min(max((e - s - short) / (long - short), 0.0), 1.0) for s, e in points]
                own = [round(sizes[0] + share * (sizes[1] - sizes[0]), 10) for share in shares]
                corners = [(*point, size) for point, size in zip(points, own, strict=True)]
                for first, second in combinations_with_replacement(corners, 2):
                    if first == second or abs(first[2] - second[2]) > _NEAR:
                        pairs[first, second] = None
        return list(pairs)

    def _add_batch(self, operation: Operation, corners: tuple[Corner, Corner]) -> None:
        """Each corner's times, with the other's size, for half a batch.

        A batch that pauses is counted as if it did not, and draws nothing. Early outputs come at
        the start. Both only give material sooner, so such a store has no limit here.
        """
        column = self.variable("batch", len(self._costs))
        self._costs[column] = (
            operation.fixed_cost - operation.margin * (corners[0][2] + corners[1][2]) / 2
        )
        cliques = [clique for clique in self._cliques if operation in clique]
        for (start, end, _), (_, _, size) in (corners, corners[::-1]):
            uses: list[tuple[Hashable, float]] = [
                (x, 1.0) for x in (("unit", operation.unit), *cliques)
            ]
            if not operation.pauses:
                uses += [(("load", m), a + b * size) for m, (a, b) in operation.draws.items()]
            for ledger, amount in uses:
                self._move(ledger, start, column, amount / 2)
                self._move(ledger, end, column, -amount / 2)
            for name, share in operation.takes.items():
                self._move(name, start, column, -share * size / 2)
            for name, share in operation.gives.items():
                self._move(
                    name, start if name in operation.early else end, column, share * size / 2
                )

    def _add_commitments(self) -> None:
        plant, one = self.plant, self._one
        for name, amount, time, _ in plant.deliveries:
            self._move(name, self._at(time), one, amount)
        for operation, _, _, release, size, _ in plant.running:
            self._move(("unit", operation.unit), 0.0, one, 1.0)
            self._move(("unit", operation.unit), self._at(release), one, -1.0)
            for name, share in operation.gives.items():
                self._move(name, self._at(release), one, share * size)
        for place, name, amount, due, late_cost in plant.orders:
            first = self._at(due)
            later = range(int(first) + 1, self._periods + 1) if late_cost is not None else ()
            leaves = {at: self.variable("leaves", place, k) for k, at in enumerate((first, *later))}
            self.require(pulp.lpSum(leaves.values()) == 1)
            for at, column in leaves.items():
                self._move(name, at, column, -amount)
                self._costs[column] = (late_cost or 0.0) * max(
                    plant.now + at * self._length - due, 0
                )

    def _levels(self, ledger: Hashable, level: Term, limits: list[float]) -> list[Term]:
        """The ledger's mean in each period, and last its final value."""
        levels = []
        for period, limit in enumerate(limits):
            levels.append(
                self.variable("level", len(self._names), high=limit if limit < math.inf else None)
            )
            self.require(levels[-1] == level + _weighted(self._changes[ledger, period]))
            level = levels[-1]
        return levels

    def _add_unit(self, unit: str) -> list[Term]:
        """Returns the share of each period in which it may hold a batch that is done."""
        plant = self.plant
        own = [
            *plant.units[unit],
            *(x.operation for x in plant.running if x.operation.unit == unit),
        ]
        windows = [] if any(operation.pauses for operation in own) else plant.downtime[unit]
        shares = []
        for begin, end in map(self._span, range(self._periods)):
            down = sum(max(min(b, end) - max(a, begin), 0.0) for a, b in windows)
            shares.append(max(1 - down / self._length, 0.0) + _NEAR)
        levels = self._levels(("unit", unit), 0.0, shares)
        return [share - level for share, level in zip(shares, levels, strict=True)]

    def _add_store(self, name: str, idle: dict[str, list[Term]]) -> None:
        plant, store = self.plant, self.plant.stores[name]
        makers = [
            *plant.makers[name],
            *(x.operation for x in plant.running if name in x.operation.gives),
        ]
        *means, final = self._levels(name, store.initial, [math.inf] * self._periods + [store.room])
        self.require(final >= store.demand)
        if store.max_sales < math.inf:
            self._costs[surplus := self.variable("unsold", name)] = store.price
            self.require(surplus >= final - store.max_sales)
        if store.room < math.inf and not any(o.pauses or name in o.early for o in makers):
            for period, mean in enumerate(means):
                held = [o.gives[name] * o.most * idle[o.unit][period] for o in makers if o.may_wait]
                self.require(mean <= store.room + pulp.lpSum(held))

    def _add_utility(self, name: str) -> None:
        plant, spans = self.plant, list(map(self._span, range(self._periods)))
        limits = [
            plant.limits[name].integral(*span) / self._length * (1 + 100 * _NEAR) for span in spans
        ]
        for level, span in zip(self._levels(("load", name), 0.0, limits), spans, strict=True):
            price = min((value for *_, value in plant.prices[name].over(*span)), default=0.0)
            self._costs[level] = price * self._length


def _weighted(weights: dict[Term, float]) -> Term:
    return pulp.lpSum(weight * column for column, weight in weights.items())


def _polygon(
    starts: tuple[float, float], ends: tuple[float, float], short: float, long: float
) -> list[tuple[float, float]]:
    """The corners of the part of a rectangle in which end - start lies between two lengths."""
    points = [(s, e) for s in starts for e in (*ends, s + short, s + long)]
    points += [(e - length, e) for e in ends for length in (short, long)]
    return sorted(
        {
            (round(s, 11), round(e, 11))
            for s, e in points
            if starts[0] - _NEAR <= s <= starts[1] + _NEAR
            and ends[0] - _NEAR <= e <= ends[1] + _NEAR
            and short - _NEAR <= e - s <= long + _NEAR
        }
    )


def clash(plant: Plant, first: Operation, second: Operation) -> bool:
    """Whether a utility is too small for the least batches of both at once."""
    return any(
        sum(o.draws[name][0] + o.draws[name][1] * o.least for o in (first, second))
        > plant.utilities[name] * (1 + 1e-5)
        for name in first.draws.keys() & second.draws.keys()
    )


def _cliques(plant: Plant) -> list[tuple[Operation, ...]]:
    """Sets of operations, on more than one unit, of which no two can be processing at once."""
    drawing = [
        operation for operation in plant.operations if operation.draws and not operation.pauses
    ]

    def grown() -> Iterator[tuple[Operation, ...]]:
        for pair in combinations(drawing[:40], 2):
            if pair[0].unit != pair[1].unit and clash(plant, *pair):
                clique = list(pair)
                for other in drawing:
                    fits = all(other.unit == o.unit or clash(plant, other, o) for o in clique)
                    clique += [other] if fits and other not in clique else []
                yield tuple(operation for operation in drawing if operation in clique)

    return list(dict.fromkeys(grown()))[: len(drawing)]
