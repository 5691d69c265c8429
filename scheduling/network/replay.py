"""Plays a list of batches in real time. It knows nothing of any model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Batch, Level

TOLERANCE = 1e-6


class Change(NamedTuple):
    time: float
    name: str
    amount: float


class Replay:
    """The stocks, loads and objective of batches whose tasks and units exist."""

    def __init__(self, problem: NetworkProblem, batches: Sequence[Batch]) -> None:
        self.problem, self.batches = problem, batches
        self.makespan = max((batch.release for batch in batches), default=0.0)
        self.moment = TOLERANCE * min(abs(self.makespan), problem.horizon)
        """Times no further apart than this are one instant."""
        self.transfers = list(self._transfers())
        initial = {name: m.initial for name, m in problem.materials.items() if not m.unlimited}
        self.stocks = self._profiles(initial, self.transfers)
        self.loads = self._profiles(dict.fromkeys(problem.utilities, 0.0), list(self._draws()))

    @property
    def objective(self) -> float:
        return self.makespan if self.problem.objective == "makespan" else sum(self.cash_flows())

    def cash_flows(self) -> Iterator[float]:
        for transfer in self.transfers:
            yield self.problem.materials[transfer.name].price * transfer.amount
        for batch in self.batches:
            way = self.problem.tasks[batch.task].units[batch.unit]
            yield -way.fixed_cost - way.variable_cost * batch.size

    def _transfers(self) -> Iterator[Change]:
        for batch in self.batches:
            task = self.problem.tasks[batch.task]
            for material, share in task.consumes.items():
                yield Change(batch.start, material, -share * batch.size)
            for material, share in task.produces.items():
                yield Change(batch.release, material, share * batch.size)

    def _draws(self) -> Iterator[Change]:
        for batch in self.batches:
            for utility, use in self.problem.tasks[batch.task].units[batch.unit].utilities.items():
                load = use.fixed + use.variable * batch.size
                yield Change(batch.start, utility, load)
                yield Change(batch.end, utility, -load)

    def _profiles(
        self, initial: dict[str, float], changes: list[Change]
    ) -> dict[str, tuple[Level, ...]]:
        net: dict[str, dict[float, list[float]]] = {name: defaultdict(list) for name in initial}
        instant = min([0.0, *(change.time for change in changes)])
        for time, name, amount in sorted(changes):
            if time > instant + self.moment:
                instant = time
            if name in net:
                net[name][instant].append(amount)
        return {name: _steps(initial[name], net[name]) for name in initial}


def _steps(amount: float, changes: dict[float, list[float]]) -> tuple[Level, ...]:
    steps, largest = {0.0: amount}, amount
    for time, amounts in changes.items():
        amount += sum(amounts)
        largest = max(largest, *map(abs, amounts))
        # Rounding leaves crumbs where a stock is in fact empty.
        steps[time] = 0.0 if abs(amount) < 1e-9 * largest else float(f"{amount:.12g}")
    return tuple(Level(time=time, amount=steps[time]) for time in sorted(steps))
