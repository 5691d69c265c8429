"""Plays a list of batches in real time. It knows nothing of any model."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Batch, Changeover, Level, NetworkSchedule
from scheduling.network.simulator.profit import cash_flows, profit_terms
from scheduling.network.simulator.shipments import leaving_times, matched_times, shipments
from scheduling.network.simulator.trace import Change, Trace


class Replay(Trace):
    """The stocks, loads and objective of batches whose tasks and units exist.

    Three things may be left open. A running batch is then released at its end, a changeover
    begins at the release, and an order that may be late leaves as soon as the stock allows.

    Args:
        problem: The problem.
        batches: Those that start at time 0 or later.
        releases: By unit, when the problem's running batch is released.
        changeovers: When those that draw a utility begin.
        leaves: By its place in the problem, when an order leaves.
        not_before: The earliest time for an order that is not in `leaves`.
    """

    def __init__(
        self,
        problem: NetworkProblem,
        batches: Sequence[Batch],
        releases: Mapping[str, float] | None = None,
        changeovers: Iterable[Changeover] = (),
        leaves: Mapping[int, float] | None = None,
        not_before: float = 0.0,
    ) -> None:
        super().__init__(problem, batches, releases or {}, changeovers)
        self.leaves = leaving_times(self, leaves or {}, not_before)
        for order, time in zip(problem.orders, self.leaves, strict=True):
            self.transfers.append(Change(time, order.material, -order.amount))
        initial = {name: m.initial for name, m in problem.materials.items() if not m.unlimited}
        self.stocks = self._profiles(initial, self.transfers)
        loads = [Change(draw.start, draw.utility, draw.load) for draw in self.draws]
        loads += [Change(draw.stop, draw.utility, -draw.load) for draw in self.draws]
        self.loads = self._profiles(dict.fromkeys(problem.utilities, 0.0), loads)

    @classmethod
    def of(cls, problem: NetworkProblem, schedule: NetworkSchedule) -> Self:
        releases = {batch.unit: batch.release for batch in schedule.running}
        leaves = matched_times(problem.orders, schedule.orders)
        return cls(problem, schedule.batches or (), releases, schedule.changeovers, leaves)

    @cached_property
    def objective(self) -> float:
        if self.problem.objective == "makespan":
            return self.makespan
        return sum(amount for _, amount in cash_flows(self, self.leaves))

    @cached_property
    def changeovers(self) -> list[Changeover]:
        """Those that take time, in order of start."""
        found = [
            Changeover(unit=batch.unit, before=before, after=batch.task, start=start, end=end)
            for place, before, _, (start, end) in self.successions
            for batch in [self.batches[place]]
            if end > start
        ]
        return sorted(found, key=lambda changeover: changeover.start)

    def result_keys(self) -> dict[str, Any]:
        """The keys of a `NetworkSchedule` that follow from its batches."""
        return {
            "batches": self.batches,
            "running": self.running,
            "changeovers": self.changeovers,
            "orders": shipments(self, self.leaves),
            "terms": profit_terms(self, self.leaves)
            if self.problem.objective == "profit"
            else None,
            "stocks": self.stocks,
            "utilities": self.loads,
        }

    def lots(self, material: str, until: float = math.inf) -> Iterator[tuple[float, float, float]]:
        """(Made, taken, amount) for each part of a material, taken oldest first.

        What is still in stock at `until` is taken at infinity.
        """
        heap = [(0.0, self.problem.materials[material].initial)]
        own = [x for x in self.transfers if x.name == material and x.time < until]
        for time, change in sorted(self._at_instants(own), key=lambda x: (x[0], -x[1].amount)):
            if change.amount > 0:
                heapq.heappush(heap, (change.made, change.amount))
            wanted = -change.amount
            while wanted > 0 and heap:
                made, amount = heapq.heappop(heap)
                yield made, time, min(amount, wanted)
                if amount > wanted:
                    heapq.heappush(heap, (made, amount - wanted))
                wanted -= amount
        for made, amount in sorted(heap):
            yield made, math.inf, amount

    def _at_instants(self, changes: Iterable[Change]) -> Iterator[tuple[float, Change]]:
        instant = None
        for change in sorted(changes):
            if instant is None:
                instant = min(0.0, change.time)
            if change.time > instant + self.moment:
                instant = change.time
            yield instant, change

    def _profiles(
        self, initial: dict[str, float], changes: list[Change]
    ) -> dict[str, tuple[Level, ...]]:
        net: dict[str, dict[float, list[float]]] = {name: defaultdict(list) for name in initial}
        for instant, change in self._at_instants(changes):
            if change.name in net:
                net[change.name][instant].append(change.amount)
        return {name: _steps(initial[name], net[name]) for name in initial}


def _steps(amount: float, changes: dict[float, list[float]]) -> tuple[Level, ...]:
    steps, largest = {0.0: amount}, amount
    for time, amounts in changes.items():
        amount += sum(amounts)
        largest = max(largest, *map(abs, amounts))
        # Rounding leaves crumbs where a stock is in fact empty.
        steps[time] = 0.0 if abs(amount) < 1e-9 * largest else float(f"{amount:.12g}")
    return tuple(Level(time=time, amount=steps[time]) for time in sorted(steps))
