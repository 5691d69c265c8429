"""The optimum of a network with fixed batch sizes, by trying every choice.

It walks through time a tick at a time, and reads only the problem's plain data. It uses no model,
solver or replay. Every time in the problem must be a whole number of ticks.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple


class Unit(NamedTuple):
    task: str | None = None
    """The task in it, or else the last one."""
    size: float = 0.0
    """Above 0 while it holds a batch."""
    end: int = 0
    """That of its batch. For an empty unit, the release of the last one."""
    early: tuple = ()
    """The (time, material) of outputs that leave before the release."""
    washed: tuple = ()
    """The next task and the end of its changeover, once one with a load has begun."""
    barred: str | None = None
    """A task whose changeover began in the old schedule, and was then given up."""


class Past(NamedTuple):
    """Before `now`, in ticks, only these happen."""

    now: int
    starts: dict
    """By (unit, time), the task."""
    releases: set
    washes: dict
    leaves: dict
    """By order, the time."""
    bonus: float = 0.0


def best_by_enumeration(problem, tick=1.0, old=None, now=0.0, bonus=0.0):
    """The best profit or makespan; None if there is no schedule. `old` is kept until `now`.

    Each later batch of `old` that is kept adds `bonus` to a profit.
    """
    walk = Walk(problem.model_dump(mode="json"), tick)
    return walk.best(walk.past_of(old, now, bonus) if old else Past(0, {}, set(), {}, {}))


class Walk:
    def __init__(self, data, tick):
        self.data, self.tick = data, tick
        self.materials, self.tasks = data["materials"], data["tasks"]
        self.horizon = math.floor(data["horizon"] / tick + 1e-9)
        self.kinds = {}
        for kind in dict.fromkeys(u for task in self.tasks.values() for u in task["units"]):
            count = data["copies"].get(kind, 1)
            self.kinds |= {f"{kind}_{k + 1}" if count > 1 else kind: kind for k in range(count)}
        self.down = {unit: self._down_ticks(unit) for unit in self.kinds}
        rows = (row for table in data["changeovers"].values() for row in table.values())
        self._longest_gap = self.ticks(max((x for row in rows for x in row.values()), default=0))

    def ticks(self, time):
        assert abs(time / self.tick - round(time / self.tick)) < 1e-6, time
        return round(time / self.tick)

    def past_of(self, old, now, bonus):
        ticks = self.ticks
        return Past(
            ticks(now),
            {(b.unit, ticks(b.start)): b.task for b in old.batches},
            {(b.unit, ticks(b.release)) for b in (*old.running, *old.batches)},
            {(x.unit, ticks(x.start)): x.after for x in old.changeovers},
            {place: ticks(order.time) for place, order in enumerate(old.orders)},
            bonus,
        )

    def best(self, past):
        """A state is the stocks as lots, the units and the orders still to leave."""
        for_makespan = self.data["objective"] == "makespan"
        stock = {n: [(0, m["initial"])] for n, m in self.materials.items() if not m["unlimited"]}
        orders = frozenset(range(len(self.data["orders"])))
        states = {(_frozen(stock), self._first_units(), orders): 0.0}
        choices_of = cache(lambda *at: list(self._choices(*at, past)))
        for time in range(self.horizon + 1):
            following, self._moved, self._loads = {}, cache(self._moved_at), cache(self._loads_at)
            for (stock, units, orders), value in states.items():
                options = [choices_of(time, *pair) for pair in zip(self.kinds, units, strict=True)]
                for leaving in self._departures(time, orders, past):
                    for choices in itertools.product(*options):
                        if outcome := self._step(time, stock, choices, leaving):
                            state = outcome[0], tuple(x[0] for x in choices), orders - leaving
                            new = value + outcome[1]
                            if for_makespan:
                                new = -time * self.tick if any(x[1] for x in choices) else value
                            following[state] = max(following.get(state, -math.inf), new)
            states = following
        values = [
            value - (0 if for_makespan else self._unsold(stock))
            for (stock, units, orders), value in states.items()
            if not orders
            and not any(unit.size or unit.washed for unit in units)
            and all(_total(lots) >= self.materials[name]["demand"] - 1e-9 for name, lots in stock)
        ]
        return (-1 if for_makespan else 1) * max(values) if values else None

    def _down_ticks(self, unit):
        windows = []
        for name in {unit, self.kinds[unit]}:
            windows += self.data["downtime"].get(name, [])
            for x in self.data["repeating_downtime"].get(name, []):
                shifts = [k * x["every"] for k in range(self.horizon + 1)]
                windows += [(x["from"] + shift, x["to"] + shift) for shift in shifts]
        return {t for begin, end in windows for t in range(self.ticks(begin), self.ticks(end))}

    def _first_units(self):
        last = self.data["last_task"]
        units = {u: Unit(last.get(u, last.get(kind))) for u, kind in self.kinds.items()}
        for batch in self.data["running"]:
            names = (u for u, kind in self.kinds.items() if batch["unit"] in (u, kind))
            name = next(u for u in names if not units[u].size and u not in last)
            task, end = self.tasks[batch["task"]], self.ticks(batch["end"])
            way = task["units"][self.kinds[name]]
            length = self.ticks(way["fixed_time"] + way["variable_time"] * batch["size"])
            worked = [t for t in range(-length, end) if t not in self.down[name]][-length:]
            early = [(worked[self.ticks(x) - 1] + 1, m) for m, x in task["output_times"].items()]
            units[name] = Unit(batch["task"], batch["size"], end, tuple(early))
        return tuple(units.values())

    def _between(self, key, name, before, after):
        return self.data[key].get(self.kinds[name], {}).get(before, {}).get(after, 0)

    def _choices(self, time, name, unit, past):
        """(The unit's new state, whether it releases, its outputs, its inputs, the cost)."""
        free, gives, released = time >= past.now, [], False
        if unit.size:
            task = self.tasks[unit.task]
            gives = [m for when, m in unit.early if when == time]
            rest = [m for m in task["produces"] if m not in task["output_times"]]
            hurried = any(self.materials[m]["zero_wait"] for m in rest)
            released = unit.end <= time and (free or (name, time) in past.releases)
            stays = unit.end > time or not (hurried or time in self.down[name])
            lots = {m: (unit.end, task["produces"][m] * unit.size) for m in task["produces"]}
            if stays and (free or not released):
                yield unit, False, [(m, *lots[m]) for m in gives], None, 0.0
            if not released:
                return
            gives, unit = [(m, *lots[m]) for m in gives + rest], Unit(unit.task, end=time)
        for after, starting, cost in self._empty_choices(time, name, unit, past):
            if not after.size and not self._remembers(name):
                after = Unit()
            elif not after.size and (after.washed or time >= after.end + self._longest_gap):
                after = after._replace(end=-self._longest_gap)  # So that like states are one.
            yield after, released, gives, starting, cost

    def _remembers(self, name):
        keys = "changeovers", "changeover_costs", "forbidden"
        return any(self.data[key].get(self.kinds[name]) for key in keys)

    def _empty_choices(self, time, name, unit, past):
        kind, free = self.kinds[name], time >= past.now
        loads = self.data["changeover_utilities"].get(kind, {})
        start = None if free else past.starts.get((name, time))
        wash = None if free or not loads else past.washes.get((name, time))
        if unit.washed and unit.washed[2] is not None and time == past.now:
            # A changeover of the old schedule need not be used, and then it counts for nothing.
            given_up = unit._replace(washed=(), barred=unit.washed[0])
            for after, starting, cost in self._empty_choices(time, name, given_up, past):
                yield after, starting, cost - unit.washed[2]
            unit = unit._replace(washed=(*unit.washed[:2], None))
        if not (start or wash):
            yield unit, None, 0.0
        for task in (t for t in self.tasks if kind in self.tasks[t]["units"]):
            if task in self.data["forbidden"].get(kind, {}).get(unit.task, ()):
                continue
            gap = self.ticks(self._between("changeovers", name, unit.task, task))
            ready = time >= unit.end + gap and not unit.washed
            if loads and gap:
                ready = unit.washed[:1] == (task,) and unit.washed[1] <= time
                fits = time + gap < self.horizon and task != unit.barred
                if not unit.washed and (wash == task or (free and fits)):
                    bill = sum(self._bill(loads, t) for t in range(time, time + gap))
                    washed = task, time + gap, None if free else bill
                    yield unit._replace(washed=washed), None, bill
            if ready and (free or start == task) and time not in self.down[name]:
                way = self.tasks[task]["units"][kind]
                cost = way["fixed_cost"] + way["variable_cost"] * way["max_batch"]
                cost += self._between("changeover_costs", name, unit.task, task)
                cost -= past.bonus * (free and past.starts.get((name, time)) == task)
                for batch in self._batches(time, name, task):
                    yield batch, task, cost

    def _batches(self, time, name, task):
        recipe, down = self.tasks[task], self.down[name]
        way = recipe["units"][self.kinds[name]]
        length = self.ticks(way["fixed_time"] + way["variable_time"] * way["max_batch"])
        worked = [t for t in range(time, self.horizon) if t not in down][:length]
        if len(worked) < length or not (recipe["pausable"] or worked[-1] == time + length - 1):
            return
        early = tuple((worked[self.ticks(x) - 1] + 1, m) for m, x in recipe["output_times"].items())
        ends = [worked[-1] + 1]
        if recipe["pausable"] and ends[0] in down:
            ends += [t for t in range(ends[0], self.horizon) if t not in down][:1]
        for end in ends:
            yield Unit(task, way["max_batch"], end, early)

    def _departures(self, time, orders, past):
        sets = [frozenset()]
        for place in orders:
            order = self.data["orders"][place]
            if time >= self.ticks(order["due"]):
                must = order["late_cost"] is None or past.leaves.get(place) == time < past.now
                if must or time >= past.now:
                    sets = [own | {place} for own in sets] + ([] if must else sets)
        return sets

    def _step(self, time, stock, choices, leaving):
        """The stocks after an instant and the gain up to the next; None if a rule is broken."""
        if (bill := self._loads(time, tuple(choice[0] for choice in choices))) is None:
            return None
        gives = tuple(output for choice in choices for output in choice[2])
        starts = tuple((starting, unit.size) for unit, _, _, starting, _ in choices if starting)
        if (moved := self._moved(time, stock, gives, starts, leaving)) is None:
            return None
        return moved[0], moved[1] - bill - sum(choice[4] for choice in choices)

    def _moved_at(self, time, stock, gives, starts, leaving):
        stock, gain, takes = {name: list(lots) for name, lots in stock}, 0.0, []
        for x in self.data["deliveries"]:
            if self.ticks(x["time"]) == time:
                stock[x["material"]].append((time, x["amount"]))
        for name, made, amount in gives:
            gain += amount * self.materials[name]["price"]
            stock.get(name, []).append((made, amount))
        for task, size in starts:
            for name, share in self.tasks[task]["consumes"].items():
                gain -= share * size * self.materials[name]["price"]
                takes.append((name, share * size))
        for order in (self.data["orders"][place] for place in leaving):
            gain -= (order["late_cost"] or 0) * (time * self.tick - order["due"])
            takes.append((order["material"], order["amount"]))
        for name, lots in stock.items():
            wait = self.materials[name]["max_wait"]
            if wait is None:
                lots[:] = [(0, _total(lots))]
            elif any(amount and time > made + self.ticks(wait) for made, amount in lots):
                return None
            if not _take(lots, sum(amount for material, amount in takes if material == name)):
                return None
        stored = self._stored({name: _total(lots) for name, lots in stock.items()})
        return (_frozen(stock), gain) if stored else None

    def _loads_at(self, time, units):
        """The bill of the batches; None if with the changeovers they are above a limit."""
        loads, washes = {}, {}
        for (name, kind), unit in zip(self.kinds.items(), units, strict=True):
            if unit.size and unit.end > time and time not in self.down[name]:
                for utility, use in self.tasks[unit.task]["units"][kind]["utilities"].items():
                    load = use["fixed"] + use["variable"] * unit.size
                    loads[utility] = loads.get(utility, 0) + load
            elif unit.washed and unit.washed[1] > time:
                for utility, load in self.data["changeover_utilities"][kind].items():
                    washes[utility] = washes.get(utility, 0) + load
        for name, utility in self.data["utilities"].items():
            limit = self._at(utility["limit"], time)
            if limit is not None and loads.get(name, 0) + washes.get(name, 0) > limit + 1e-9:
                return None
        return self._bill(loads, time)

    def _at(self, steps, time):
        if not isinstance(steps, list):
            return steps
        return [value for since, value in steps if self.ticks(since) <= time][-1]

    def _bill(self, loads, time):
        utilities = self.data["utilities"]
        return self.tick * sum(x * self._at(utilities[u]["price"], time) for u, x in loads.items())

    def _stored(self, stock):
        for name, amount in stock.items():
            material = self.materials[name]
            capacity = 0 if material["zero_wait"] else material["capacity"]
            if capacity is not None and amount > capacity + 1e-9:
                return False
        tanks = list(self.data["tanks"].values())
        return any(
            all(
                stock[name]
                <= sum(t["capacity"] * (m == name) for t, m in zip(tanks, held, strict=True))
                for tank in tanks
                for name in tank["materials"]
            )
            for held in itertools.product(*(tank["materials"] for tank in tanks))
        )

    def _unsold(self, stock):
        return sum(
            material["price"] * max(_total(lots) - material["max_sales"], 0)
            for name, lots in stock
            if (material := self.materials[name])["max_sales"] is not None
        )


def _total(lots):
    return sum(amount for _, amount in lots)


def _take(lots, wanted):
    """Oldest first; false if there is too little."""
    lots.sort()
    for place, (made, amount) in enumerate(lots):
        lots[place], wanted = (made, max(amount - wanted, 0)), max(wanted - amount, 0)
    return wanted < 1e-9


def _frozen(stock):
    return tuple((name, tuple(x for x in lots if x[1] > 1e-9)) for name, lots in stock.items())
