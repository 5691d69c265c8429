"""A first sketch of any length, by starting whatever is wanted as soon as it can start."""

import math
from collections import defaultdict
from random import Random

from scheduling.network.numeric.parts import Opening
from scheduling.network.plant import Operation, Plant, Run

_CRUMB = 1e-7


class Dispatcher:
    """Works off an amount of each operation. When stuck it overfills a store, for retiming to mend.

    Its rules of thumb are drawn at random, so that each dispatcher gives another sketch.
    """

    def __init__(self, plant: Plant, amounts: dict[Operation, float], random: Random) -> None:
        self.plant, self.time = plant, plant.now
        self.runs: list[Run] = []
        self._stock = {name: store.initial for name, store in plant.stores.items()}
        self._inside = {run.operation.unit: run for run in plant.running}
        self._last = dict(plant.openings)
        self._transfers = [(x.time, x.material, x.amount) for x in plant.deliveries]
        self._transfers += [(x.due, x.material, -x.amount) for x in plant.orders]
        self._transfers.sort(reverse=True)
        pooled = random.random() < 0.7
        self._quota = {o: (o.task, "" if pooled else o.unit) for o in plant.operations}
        """Whose amount an operation works off: its own, or its task's on any unit."""
        self._wanted: dict[tuple[str, str], float] = defaultdict(float)
        for operation, amount in amounts.items():
            self._wanted[self._quota[operation]] += amount * operation.size_unit
        self._done: dict[tuple[str, str], float] = defaultdict(float)
        self._largest = {o: self._passable(o) for o in plant.operations}
        self._most_runs = 50 + 5 * sum(x / self._largest[o] for o, x in amounts.items())
        """A recycle without storage could go round for as long as the horizon lasts."""
        self._fullness = random.uniform(0.3, 1.0)
        """How full a batch must be to start while more of its inputs may be on the way."""
        self._patient = random.random() < 0.5
        """Whether to wait for inputs that no unit has begun to make."""
        self._evenness = random.choice((0.0, 1.0, 10.0))
        pull = random.choice((0.0, 1.0))
        ranks = {operation.task: random.random() for operation in plant.operations}
        self._urgency = {
            o: pull * plant.depths[o] + ranks[o.task] + 0.1 * random.random()
            for o in plant.operations
        }

    def step(self) -> bool:
        """Start or release a batch, or else move to the next instant; false when all is done."""
        if len(self.runs) > self._most_runs:
            return False
        while self._transfers and self._transfers[-1][0] <= self.time:
            _, name, amount = self._transfers.pop()
            self._stock[name] += amount
        if self._release_fitting() or self._start_one(self._fullness, tidy=True):
            return True
        if (time := self._next_instant()) < math.inf:
            self.time = time
        elif not (self._start_one(0.0, tidy=True) or self._start_one(0.0, tidy=False)):
            if not self._inside:
                return False
            self._release(next(iter(self._inside.values())))
        return True

    def _passable(self, operation: Operation) -> float:
        """The largest batch whose outputs fit in their stores and one batch that uses them."""
        plant, sizes = self.plant, [operation.most]
        for name, share in operation.gives.items():
            taken = max((user.takes[name] * user.most for user in plant.users[name]), default=0.0)
            sizes.append((plant.stores[name].room + taken) / share)
        return min(sizes) if min(sizes) > max(operation.least, _CRUMB) else operation.most

    def _left(self, operation: Operation) -> float:
        quota = self._quota[operation]
        return (self._wanted[quota] - self._done[quota]) / operation.size_unit

    def _next_instant(self) -> float:
        times = [run.end for run in self._inside.values()]
        times += [time for time, *_ in self._transfers[-1:]]
        times += [time for steps in self.plant.limits.values() for time in steps.times]
        for unit in self.plant.changing_units:
            times += map(self._ready, self.plant.units[unit])
        times += [end for windows in self.plant.downtime.values() for _, end in windows]
        return min((t for t in times if self.time < t <= self.plant.reach), default=math.inf)

    def _ready(self, operation: Operation) -> float:
        last = self._last.get(operation.unit)
        if last and self.plant.forbidden(last, operation):
            return math.inf
        return last.released + self.plant.changeover(last, operation) if last else 0.0

    def _release_fitting(self) -> bool:
        for run in self._inside.values():
            if run.end <= self.time + _CRUMB and self._fits(run, {}):
                self._release(run)
                return True
        return False

    def _fits(self, run: Run, taken: dict[str, float]) -> bool:
        return all(
            share * run.size - taken.get(name, 0.0) <= self._room(name) + _CRUMB
            for name, share in run.operation.gives.items()
        )

    def _room(self, name: str) -> float:
        room = self.plant.stores[name].capacity
        if name in self.plant.tanked:
            free = sum(
                capacity
                for capacity, names in self.plant.tanks
                if name in names and all(self._stock[m] < _CRUMB for m in names if m != name)
            )
            room = min(room, free / self.plant.stores[name].unit)
        return room - self._stock[name]

    def _release(self, run: Run) -> None:
        unit = run.operation.unit
        del self._inside[unit]
        self.runs.append(run._replace(release=max(self.time, run.end)))
        self._last[unit] = Opening(unit, run.operation.task, self.runs[-1].release)
        for name, share in run.operation.gives.items():
            self._stock[name] += share * run.size

    def _start_one(self, fullness: float, tidy: bool) -> bool:
        """Start the most urgent batch. With `tidy`, what it draws from other units must fit."""
        blocked = [run for run in self._inside.values() if run.end <= self.time + _CRUMB]
        offered = {name for run in blocked for name in run.operation.gives}
        free = [
            operation
            for unit, operations in self.plant.units.items()
            if unit not in self._inside or self._inside[unit] in blocked
            for operation in operations
            if all(name in offered or self._stock[name] > _CRUMB for name in operation.takes)
        ]
        for operation in sorted(free, key=self._priority, reverse=True):
            givers = [run for run in blocked if run.operation.gives.keys() & operation.takes.keys()]
            own = self._inside.get(operation.unit)
            if (own and own not in givers) or self._ready(operation) > self.time:
                continue
            # Taking from one unit at a time keeps a batch whole where there is no storage.
            options = [[own], givers] if own else [givers[:1], [], givers] if givers else [[]]
            for sources in options:
                size = self._size(operation, sources, fullness)
                taken = {name: share * size for name, share in operation.takes.items()}
                if size and (not tidy or all(self._fits(run, taken) for run in sources)):
                    self._start(operation, size, sources)
                    return True
        return False

    def _priority(self, operation: Operation) -> float:
        quota = self._quota[operation]
        behind = 1 - self._done[quota] / self._wanted[quota] if self._wanted[quota] else 0.0
        return self._urgency[operation] + self._evenness * behind

    def _size(self, operation: Operation, sources: list[Run], fullness: float) -> float:
        """The largest batch that can start now, or 0 if that is not worth starting."""
        plant, largest = self.plant, self._largest[operation]
        # A batch that frees another unit is worth running whether or not it is wanted.
        target = largest if sources else min(self._left(operation), largest)
        if target < 10 * _CRUMB:
            return 0.0
        limits = [max(target, operation.least)]
        for name, share in operation.takes.items():
            waiting = sum(run.operation.gives.get(name, 0) * run.size for run in sources)
            limits.append((self._stock[name] + waiting) / share)
            if not waiting and limits[-1] < fullness * target and self._worth_waiting_for(name):
                return 0.0
        for name, (fixed, per_size) in operation.draws.items():
            running = [run for run in self._inside.values() if run.end > self.time + _CRUMB]
            draws = [(run.operation.draws.get(name, (0.0, 0.0)), run.size) for run in running]
            spare = plant.limits[name].at(self.time) - sum(a + b * size for (a, b), size in draws)
            limits.append(_fitting(spare, fixed, per_size))
        stops = [begin for begin, end in plant.downtime[operation.unit] if end > self.time]
        if operation.pauses:
            stops = [begin for begin in stops if begin <= self.time]
        span = min([plant.reach, *stops]) - self.time
        limits.append(_fitting(span, operation.fixed_time, operation.variable_time))
        smallest = max(operation.least, fullness * target / 4 * (not sources), 10 * _CRUMB)
        return min(limits) if min(limits) >= smallest - _CRUMB else 0.0

    def _worth_waiting_for(self, material: str) -> bool:
        return self._patient or any(material in r.operation.gives for r in self._inside.values())

    def _start(self, operation: Operation, size: float, sources: list[Run]) -> None:
        for name, share in operation.takes.items():
            self._stock[name] -= share * size
        for run in sources:
            self._release(run)
        end = operation.after(self.time, operation.duration(size))
        self._inside[operation.unit] = Run(operation, self.time, end, end, size)
        self._done[self._quota[operation]] += size * operation.size_unit


def _fitting(room: float, fixed: float, per_size: float) -> float:
    if room < fixed - _CRUMB:
        return 0.0
    return (room - fixed) / per_size if per_size else math.inf
