"""The check's rules on stocks, tanks, shelf lives and utilities."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from gpdesign.core.errors import Fault
from gpdesign.core.table import listed
from scheduling.network.replay import Replay
from scheduling.network.simulator.clock import pieces
from scheduling.network.simulator.trace import DIGITS, TOLERANCE
from scheduling.network.tanks import assign_tanks


def broken_limits(replay: Replay, until: float) -> Iterator[Fault]:
    crumbs = _crumbs(replay)
    yield from _stocks(replay, crumbs, until)
    yield from _tanks(replay, crumbs, until)
    yield from _shelf_lives(replay, crumbs, until)
    yield from _utilities(replay, until)


def _crumbs(replay: Replay) -> dict[str, float]:
    """For each material, the amount that is too small to count."""
    largest: dict[str, float] = defaultdict(float)
    for transfer in replay.transfers:
        largest[transfer.name] = max(largest[transfer.name], abs(transfer.amount))
    return {
        name: TOLERANCE * max(largest[name], material.demand)
        + 1e-11 * material.initial  # Profiles keep twelve digits.
        for name, material in replay.problem.materials.items()
    }


def _stocks(replay: Replay, crumbs: dict[str, float], until: float) -> Iterator[Fault]:
    for name, levels in replay.stocks.items():
        material, crumb = replay.problem.materials[name], crumbs[name]
        for level in (level for level in levels if level.time < until):
            stock = f"the stock at time {level.time:.8g} is {level.amount:.8g}"
            if level.amount < -crumb:
                why = _orders_at(replay, name, level.time)
                yield Fault(f"stocks.{name}", f"{stock}: more is taken than there is{why}")
            elif material.zero_wait and level.amount > crumb:
                yield Fault(f"stocks.{name}", f"{stock}, but the material is zero-wait")
            elif material.capacity is not None and level.amount > material.capacity + crumb:
                yield Fault(f"stocks.{name}", f"{stock}, above capacity, {material.capacity:.8g}")
        if until == math.inf and material.demand and levels[-1].amount < material.demand - crumb:
            stock = f"the final stock, at time {replay.makespan:.8g}, is {levels[-1].amount:.8g}"
            yield Fault(f"stocks.{name}", f"{stock}, below demand, {material.demand:.8g}")


def _tanks(replay: Replay, crumbs: dict[str, float], until: float) -> Iterator[Fault]:
    named = replay.problem.tanks
    tanks = [(tank.capacity, tank.materials) for tank in named.values()]
    changes: dict[float, dict[str, float]] = defaultdict(dict)
    for name in dict.fromkeys(name for _, materials in tanks for name in materials):
        for level in replay.stocks[name]:
            changes[level.time][name] = level.amount
    stock: dict[str, float] = {}
    for time in sorted(time for time in changes if time < until):
        stock |= changes[time]
        homeless = assign_tanks(tanks, {m: stock[m] - crumbs[m] for m in stock}).homeless
        for name, tank in named.items():
            if asked := [f"{stock[m]:.8g} of {m}" for m in homeless if m in tank.materials]:
                limit = f"it holds {tank.capacity:.8g} of one material at a time"
                message = f"at time {time:.8g} there is no room for {' and '.join(asked)}; {limit}"
                yield Fault(f"tanks.{name}", message)


def _orders_at(replay: Replay, material: str, time: float) -> str:
    leaving = [
        str(order)
        for order, leaves in zip(replay.problem.orders, replay.leaves, strict=True)
        if order.material == material and abs(leaves - time) <= replay.moment
    ]
    return f", as the order of {listed(leaving, 3)} leaves" if leaving else ""


def _shelf_lives(replay: Replay, crumbs: dict[str, float], until: float) -> Iterator[Fault]:
    """What is never taken waits until the horizon."""
    for name, material in replay.problem.materials.items():
        if material.max_wait is None:
            continue
        for made, taken, amount in replay.lots(name, until):
            last = min(taken, until, replay.problem.horizon)
            beyond = last * (1 - DIGITS) - made - material.max_wait
            if amount > crumbs[name] and beyond > replay.moment:
                fate = "is still there" if taken == math.inf else "is taken"
                lot = f"{amount:.8g} from time {made:.8g} {fate} at time {last:.8g}"
                yield Fault(f"stocks.{name}", f"{lot}, beyond max_wait, {material.max_wait:.8g}")


def _utilities(replay: Replay, until: float) -> Iterator[Fault]:
    for name, levels in replay.loads.items():
        limits = replay.problem.utilities[name].limits
        for level, following in pairwise(levels):
            for begin, end, limit in pieces(limits, level.time, min(following.time, until)):
                if level.amount > limit * (1 + TOLERANCE) and end - begin > replay.moment:
                    load = f"the load at time {begin:.8g} is {level.amount:.8g}"
                    yield Fault(f"utilities.{name}", f"{load}, above the limit, {limit:.8g}")
