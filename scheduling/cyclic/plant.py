"""A problem's data as arrays, in units that bring every figure near to one."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from scheduling.cyclic.problem import CyclicProblem

_NEGLIGIBLE = 1e-8
"""The share of `money_unit` that may be lost by leaving out the very shortest cycles."""
_SHORTEST = 1e-6
"""Of `max_cycle_time`: where the open model ends, if nothing else keeps a cycle from zero."""


@dataclass(frozen=True)
class Line:
    """Arrays go by product and stage; those of transitions by product before, then after."""

    time_unit: float
    rate_unit: Floats
    money_unit: float
    """Money per unit of time."""
    price: Floats
    demand: Floats
    feed_cost: Floats
    holding_cost: Floats
    min_rate: Floats
    max_rate: Floats
    loss: Floats
    """The reciprocal of the yield constant."""
    operating_cost: Floats
    tank_capacity: Floats
    tank_cost: Floats
    allowed: Bools
    transition_time: Floats
    transition_cost: Floats
    may_open: Bools
    shortest_cycle: float
    longest_cycle: float
    unseen_profit: float
    """The most by which a cycle under `shortest_cycle` can beat all the others."""
    ends_short: bool
    """Whether `shortest_cycle` is a limit of the open model, and not one of the problem."""

    @property
    def products(self) -> int:
        return len(self.price)

    @property
    def stages(self) -> int:
        return len(self.loss[0])

    def intake(self, rate: Floats) -> Floats:
        """The rate at which each stage takes material in, to put it out at `rate`."""
        return rate * np.exp(self.loss * rate)

    def least_lag(self, may_idle: Bools) -> Floats:
        """By transition and tank: the lag that a quicker change on the later stage must use up."""
        quicker = np.maximum(-np.diff(self.transition_time, axis=2), 0.0)
        return np.where(may_idle[:, None], 0.0, quicker)

    def intake_slope(self, rate: Floats) -> Floats:
        return np.exp(self.loss * rate) * (1 + self.loss * rate)

    def intake_secant(self, slow: Floats, fast: Floats) -> Floats:
        """The slope of `intake` between two rates, written so that it stays exact as they meet."""
        spread = np.maximum(self.loss * (fast - slow), 1e-100)
        growth = np.exp(spread) + self.loss * slow * np.expm1(spread) / spread
        return np.exp(self.loss * slow) * growth


def line_of(problem: CyclicProblem, stretch: bool = True) -> Line:
    """`stretch` leaves out cycle times that another one beats, which a user's rows may forbid."""
    price, demand, feed_cost, holding_cost = (
        np.array([getattr(product, key) for product in problem.products.values()])
        for key in ("price", "demand_rate", "feed_cost", "holding_cost")
    )
    min_rate, max_rate = _by_stage(problem, "min_rate", 0.0), _by_stage(problem, "max_rate", 0.0)
    operating_cost = _by_stage(problem, "operating_cost", 0.0)
    capacity = _by_stage(problem, "tank_capacity", math.inf)[:, :-1]
    allowed, times, costs = _transitions(problem)

    # Past the rate at which operating costs the whole price, a higher limit sets no scale.
    effort = operating_cost.sum(axis=1)
    paying = np.divide(price, effort, out=np.full_like(price, np.inf), where=effort > 0)
    rate = np.minimum(max_rate.min(axis=1), np.maximum(paying, min_rate.max(axis=1) + demand))
    # Costs far above the price set no scale either, unless a demand makes them be paid.
    unit_costs = feed_cost + rate * effort
    turnover = 3 * (rate * price + demand * unit_costs).max() or math.inf
    money = float(min((rate * (price + unit_costs)).max(), turnover)) or 1.0
    # The holding cost rises by no more than this for each unit of time added to the cycle.
    holding = float(holding_cost @ max_rate[:, -1]) / 8
    least_time = max(problem.min_cycle_time, float(least_per_cycle(times, allowed).max()))
    least_cost = float(least_per_cycle(costs[:, :, None], allowed)[0])
    # A cycle under `brief` has no transition times and can fill no tank, so it can be stretched.
    limits = np.concatenate([times, capacity / max_rate[:, :-1]], axis=None)
    brief = float(limits[limits > 0].min(initial=problem.max_cycle_time))
    shortest, unseen = _stretch(least_time, brief, holding / money, least_cost / money)
    if not stretch:
        shortest = max(least_time, min(shortest, _SHORTEST * problem.max_cycle_time))
    time = longest = problem.max_cycle_time
    if stretch and unseen and not times.any() and not costs.any():
        longest = shortest  # With no transition to pay for, a longer cycle only holds more stock.
    if holding:
        balanced = math.sqrt(len(rate) * _typical(costs) / holding)
        time = min(max(balanced, 20 * len(rate) * _typical(times), shortest), time)
    if unseen:  # The best cycle may be at either end of a very wide range.
        time = math.sqrt(shortest * longest)

    column = rate[:, None]
    return Line(
        time_unit=time,
        rate_unit=rate,
        money_unit=money,
        price=price * rate / money,
        demand=demand / rate,
        feed_cost=feed_cost * rate / money,
        holding_cost=holding_cost * rate * time / money,
        min_rate=min_rate / column,
        max_rate=max_rate / column,
        loss=column / _by_stage(problem, "yield_constant", math.inf),
        operating_cost=operating_cost * column**2 / money,
        tank_capacity=capacity / column / time,
        tank_cost=_by_stage(problem, "tank_cost", 0.0)[:, :-1] * column / money,
        allowed=allowed,
        transition_time=times / time,
        transition_cost=costs / time / money,
        may_open=(np.arange(len(price)) == 0) | problem.free_start,
        shortest_cycle=shortest / time,
        longest_cycle=longest / time,
        unseen_profit=unseen,
        ends_short=not stretch and shortest > least_time,
    )


def _transitions(problem: CyclicProblem) -> tuple[Bools, Floats, Floats]:
    """Which are allowed, their times by stage last, and their costs."""
    names, stages = problem.products, problem.stages
    allowed = np.array([[problem.allows(a, b) for b in names] for a in names])
    if problem.sequence:
        steps = set(pairwise([*problem.sequence, problem.sequence[0]]))
        allowed &= np.array([[(a, b) in steps for b in names] for a in names])
    times = [[[problem.time_between(s, a, b) for s in stages] for b in names] for a in names]
    costs = [[problem.cost_between(a, b) for b in names] for a in names]
    # A time that is far too long for any cycle need not be so long that it upsets the solver.
    capped = np.minimum(times, 1e3 * problem.max_cycle_time)
    return allowed, capped * allowed[:, :, None], np.array(costs) * allowed


def _typical(table: Floats) -> float:
    return float(np.median(table[table > 0])) if table.any() else 0.0


def least_per_cycle(times: Floats, allowed: Bools) -> Floats:
    """For each stage, a lower bound on the transition time of any cycle."""
    # Any finite stand-in for a forbidden transition keeps the bound valid.
    table = np.where(allowed[:, :, None], times, times.max())
    leaving = table.min(axis=1, keepdims=True)
    least: Floats = leaving.sum(axis=(0, 1)) + (table - leaving).min(axis=0).sum(axis=0)
    return least


def _by_stage(problem: CyclicProblem, key: str, absent: float) -> Floats:
    tables = [getattr(product, key) for product in problem.products.values()]
    return np.array([[table.get(stage, absent) for stage in problem.stages] for table in tables])


def _stretch(shortest: float, brief: float, holding: float, cost: float) -> tuple[float, float]:
    """A positive limit on the cycle time, and the most profit that it can cost."""
    if not holding:
        return max(shortest, brief), 0.0
    # Up to here, stretching saves more on transitions than it adds to holding.
    shortest = max(shortest, min(brief, math.sqrt(cost / holding)))
    floor = min(brief, _NEGLIGIBLE / holding)
    return (shortest, 0.0) if shortest >= floor else (floor, holding * floor)
