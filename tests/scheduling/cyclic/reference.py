"""Schedules found without the library's model: by sampling, and by SciPy's local solver."""

from itertools import permutations

import numpy as np
from scipy.optimize import minimize

import gpdesign
from scheduling.cyclic.result import CyclicSchedule, Run
from scheduling.cyclic.simulator import Simulation


def schedule_of(problem, sequence, cycle_time, timing):
    """A full result from {(product, stage): (start, length, rate)}, feasible or not."""
    runs = [
        Run(
            product=name,
            stage=stage,
            start=start,
            length=length,
            rate=rate,
            amount=rate * length,
            transition_time=problem.time_between(stage, sequence[sequence.index(name) - 1], name),
        )
        for (name, stage), (start, length, rate) in timing.items()
    ]
    cycle = Simulation.of(problem, sequence, cycle_time, runs)
    peaks, levels = {name: {} for name in sequence}, {name: {} for name in sequence}
    for run, draining in cycle.tanks():
        peaks[run.product][run.stage] = cycle.peak(run, draining)
        levels[run.product][run.stage] = cycle.levels(run, draining)
    return CyclicSchedule(
        objective=cycle.profit().total,
        sequence=sequence,
        cycle_time=cycle_time,
        runs=runs,
        tank_peaks=peaks,
        tank_levels=levels,
        idle_time={stage: cycle.idle_time(stage) for stage in problem.stages},
        profit=cycle.profit(),
        binding=cycle.binding(),
    )


def every_sequence(problem):
    for order in permutations(problem.products):
        opens = problem.free_start or order[0] == next(iter(problem.products))
        if opens and all(problem.allows(order[i - 1], order[i]) for i in range(len(order))):
            yield order


class FixedOrder:
    """The paper's model for one order, over a point of the unit cube.

    A point holds the cycle time, the rates, the final amounts, each stage's delay and the peaks.
    """

    def __init__(self, problem, sequence):
        self.problem, self.sequence = problem, sequence
        self.products = [problem.products[name] for name in sequence]
        steps = [(sequence[i - 1], name) for i, name in enumerate(sequence)]
        self.times = np.array(
            [[problem.time_between(s, *x) for s in problem.stages] for x in steps]
        )
        self.cost = sum(problem.cost_between(*step) for step in steps)
        self.slow, self.fast = self.table("min_rate"), self.table("max_rate")
        self.constant = self.table("yield_constant", np.inf)
        self.operating = self.table("operating_cost")
        self.capacity = self.table("tank_capacity", 1e6)[:, :-1]
        self.tank_cost = self.table("tank_cost")[:, :-1]
        self.price, self.demand, self.feed, self.holding = np.array(
            [(p.price, p.demand_rate, p.feed_cost, p.holding_cost) for p in self.products]
        ).T
        sizes = [1, self.slow.size, len(sequence), len(problem.stages) - 1, self.capacity.size]
        self.size, self.cuts = sum(sizes), np.cumsum(sizes)[:-1]

    def table(self, key, absent=0.0):
        stages = self.problem.stages
        return np.array([[getattr(p, key).get(s, absent) for s in stages] for p in self.products])

    def decode(self, point):
        time, rate, sold, delay, peak = np.split(point, self.cuts)
        longest = self.problem.max_cycle_time
        shortest = max(self.problem.min_cycle_time, 1e-3 * longest)
        cycle = shortest + time[0] * (longest - shortest)
        rate = self.slow + rate.reshape(self.slow.shape) * (self.fast - self.slow)
        alpha = np.exp(rate / self.constant)
        amount = np.empty_like(rate)
        amount[:, -1] = cycle * (self.demand + sold * self.fast[:, -1])
        for stage in reversed(range(len(delay))):
            amount[:, stage] = alpha[:, stage + 1] * amount[:, stage + 1]
        length = amount / rate
        end = np.cumsum(self.times + length, axis=0) + np.cumsum([0, *delay]) * cycle
        peak = peak.reshape(self.capacity.shape) * np.minimum(self.capacity, 3 * cycle)
        return cycle, rate, alpha, end - length, length, peak

    def loss(self, point):
        cycle, rate, alpha, _, length, peak = self.decode(point)
        amount = rate * length
        spent = self.cost + self.feed @ (alpha * amount)[:, 0] + (self.tank_cost * peak).sum()
        spent += (self.operating * rate * alpha * amount).sum()
        spent += self.holding @ (amount[:, -1] * (cycle - length[:, -1])) / 2
        return (spent - self.price @ amount[:, -1]) / cycle / 100

    def slacks(self, point):
        cycle, rate, alpha, start, length, peak = self.decode(point)
        lead, lag = np.diff(start), np.diff(start + length)
        whole = (rate * length)[:, :-1]
        rules = [cycle - (self.times + length).sum(axis=0), lead, lag]
        for level in (rate[:, :-1] * lead, (alpha * rate)[:, 1:] * lag):
            rules.append(peak - np.minimum(level, whole))
        return np.concatenate(rules, axis=None) / cycle

    def schedule(self, point, tolerance=0.0):
        """The one at `point`, by the simulator; None unless it passes the check."""
        if self.slacks(point).min() < -tolerance:
            return None
        cycle, rate, _, start, length, _ = self.decode(point)
        timing = {
            (name, stage): (max(start[i, m], 0.0), length[i, m], rate[i, m])
            for i, name in enumerate(self.sequence)
            for m, stage in enumerate(self.problem.stages)
        }
        schedule = schedule_of(self.problem, self.sequence, cycle, timing)
        return None if gpdesign.check(self.problem, schedule) else schedule

    def random_point(self, draw):
        time, rate, sold, delay, peak = np.split(draw.random(self.size), self.cuts)
        sold = draw.dirichlet(np.full(len(sold), 0.3)) * draw.uniform(0, 0.6)
        return np.concatenate([time, rate, sold, delay**3, np.ones_like(peak)])

    def descend(self, point):
        rules = {"type": "ineq", "fun": self.slacks}
        options = {"maxiter": 40, "ftol": 1e-9}
        bounds = [(0, 1)] * self.size
        found = minimize(
            self.loss, point, method="SLSQP", bounds=bounds, constraints=rules, options=options
        )
        return found.x.clip(0, 1)


def sampled_schedules(problem, seed, samples):
    """The random schedules, so many for each order, that happen to be feasible."""
    draw = np.random.default_rng(seed)
    orders = [FixedOrder(problem, sequence) for sequence in every_sequence(problem)]
    found = [order.schedule(order.random_point(draw)) for order in orders for _ in range(samples)]
    return [schedule for schedule in found if schedule is not None]


def sampled_profits(problem, seed, samples):
    return [schedule.objective for schedule in sampled_schedules(problem, seed, samples)]


def local_profits(problem, seed, starts):
    """Of the local optima reached from so many random starts for each order."""
    draw = np.random.default_rng(seed)
    orders = [FixedOrder(problem, sequence) for sequence in every_sequence(problem)]
    found = [
        order.schedule(order.descend(order.random_point(draw)), tolerance=1e-9)
        for order in orders
        for _ in range(starts)
    ]
    return [schedule.objective for schedule in found if schedule is not None]
