"""A first sketch of any length, by starting whatever is wanted as soon as it can start."""

import math
from random import Random

from scheduling.network.plant import Operation, Plant, Run

_CRUMB = 1e-7


class Dispatcher:
    """Works off an amount of each operation. It may overfill a store: retiming mends that."""

    def __init__(self, plant: Plant, amounts: dict[Operation, float], random: Random) -> None:
        self.plant, self.time = plant, 0.0
        self.runs: list[Run] = []
        self._wanted = {o: amount for o, amount in amounts.items() if amount > _CRUMB}
        self._left = dict(self._wanted)
        self._stock = {name: store.initial for name, store in plant.stores.items()}
        self._inside: dict[str, Run] = {}
        self._last: dict[str, Run] = {}
        self._fullness = random.uniform(0.3, 1.0)
        """How full a batch must be to start while more of its inputs may be on the way."""
        self._evenness = random.choice((0.0, 1.0, 10.0))
        pull = random.choice((0.0, 1.0))
        self._urgency = {o: pull * plant.depths[o] + random.random() for o in self._wanted}

    def step(self) -> bool:
        """Do all that can be done now and move to the next instant; false when there is none."""
        while self._release_fitting() or self._start_one(self._fullness):
            pass
        if (time := self._next_instant()) < math.inf:
            self.time = time
            return True
        if self._start_one(0.0):
            return True
        if self._inside:
            self._release(next(iter(self._inside.values())))
            return True
        return False

    def _next_instant(self) -> float:
        times = [run.end for run in self._inside.values()]
        times += [self._ready(operation) for operation in self._left]
        times += [end for o in self._left for _, end in self.plant.downtime[o.unit]]
        return min((t for t in times if self.time < t <= self.plant.horizon), default=math.inf)

    def _ready(self, operation: Operation) -> float:
        last = self._last.get(operation.unit)
        return last.release + self.plant.changeover(last.operation, operation) if last else 0.0

    def _finished(self) -> list[Run]:
        return [run for run in self._inside.values() if run.end <= self.time + _CRUMB]

    def _release_fitting(self) -> bool:
        for run in self._finished():
            gives = run.operation.gives.items()
            if all(share * run.size <= self._room(name) + _CRUMB for name, share in gives):
                self._release(run)
                return True
        return False

    def _room(self, name: str) -> float:
        room = store_capacity = self.plant.stores[name].capacity
        if name in self.plant.tanked:
            free = sum(
                capacity
                for capacity, names in self.plant.tanks
                if name in names and all(self._stock[m] < _CRUMB for m in names if m != name)
            )
            room = min(store_capacity, free / self.plant.stores[name].unit)
        return room - self._stock[name]

    def _release(self, run: Run) -> None:
        unit = run.operation.unit
        del self._inside[unit]
        self._last[unit] = run._replace(release=max(self.time, run.end))
        self.runs.append(self._last[unit])
        for name, share in run.operation.gives.items():
            self._stock[name] += share * run.size

    def _start_one(self, fullness: float) -> bool:
        finished = self._finished()
        free = [
            o for o in self._left if o.unit not in self._inside or self._inside[o.unit] in finished
        ]
        for operation in sorted(free, key=self._priority, reverse=True):
            blocker = self._inside.get(operation.unit)
            if blocker and operation.takes.keys().isdisjoint(blocker.operation.gives):
                continue
            if self._ready(operation) <= self.time and (size := self._size(operation, fullness)):
                self._start(operation, size)
                return True
        return False

    def _priority(self, operation: Operation) -> float:
        behind = self._left[operation] / self._wanted[operation]
        return self._urgency[operation] + self._evenness * behind

    def _size(self, operation: Operation, fullness: float) -> float:
        """The largest batch that can start now, or 0 if that is not worth starting."""
        plant, left = self.plant, self._left[operation]
        target = max(left / math.ceil(left / operation.most - _CRUMB), operation.least)
        limits = [max(min(left, operation.most), target)]
        for name, share in operation.takes.items():
            waiting = sum(run.operation.gives.get(name, 0) * run.size for run in self._finished())
            limits.append((self._stock[name] + waiting) / share)
        for name, (fixed, per_size) in operation.draws.items():
            running = [run for run in self._inside.values() if run.end > self.time + _CRUMB]
            draws = [(run.operation.draws.get(name, (0.0, 0.0)), run.size) for run in running]
            spare = plant.utilities[name] - sum(a + b * size for (a, b), size in draws)
            limits.append(_fitting(spare, fixed, per_size))
        stops = [begin for begin, end in plant.downtime[operation.unit] if end > self.time]
        span = min([plant.horizon, *stops]) - self.time
        limits.append(_fitting(span, operation.fixed_time, operation.variable_time))
        size = min(limits)
        return size if size >= max(operation.least, fullness * target, 2 * _CRUMB) - _CRUMB else 0.0

    def _start(self, operation: Operation, size: float) -> None:
        for name, share in operation.takes.items():
            self._stock[name] -= share * size
        for run in self._finished():
            needed = any(self._stock[name] < -_CRUMB for name in run.operation.gives)
            if needed or run.operation.unit == operation.unit:
                self._release(run)
        end = self.time + operation.duration(size)
        self._inside[operation.unit] = Run(operation, self.time, end, end, size)
        self._left[operation] -= size
        if self._left[operation] < 10 * _CRUMB:
            del self._left[operation]


def _fitting(room: float, fixed: float, per_size: float) -> float:
    if room < fixed - _CRUMB:
        return 0.0
    return (room - fixed) / per_size if per_size else math.inf
