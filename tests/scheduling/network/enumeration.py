"""The optimum of a network with whole times and fixed batch sizes, by trying every choice.

It walks through time an hour at a time and uses no model, solver or replay.
"""

import itertools
import math


def best_by_enumeration(problem):
    """The best profit or makespan; None if the demand cannot be met."""
    stock = tuple((name, m.initial) for name, m in problem.materials.items() if not m.unlimited)
    # A unit is (task, end, None) while it holds a batch, and (last task, None, release) if not.
    states = {(stock, ((None, None, 0),) * len(problem.units)): 0.0}
    for time in range(math.floor(problem.horizon) + 1):
        following = {}
        for (stock, units), profit in states.items():
            pairs = zip(problem.units, units, strict=True)
            for choices in itertools.product(*(_choices(problem, time, *pair) for pair in pairs)):
                if outcome := _apply(problem, time, dict(stock), choices):
                    state, gain = outcome
                    following[state] = max(following.get(state, -math.inf), profit + gain)
        states = following
        done = [profit for state, profit in states.items() if _finished(problem, *state)]
        if done and problem.objective == "makespan":
            return time
    return max(done, default=None)


def _finished(problem, stock, units):
    met = all(amount >= problem.materials[name].demand for name, amount in stock)
    return met and all(end is None for _, end, _ in units)


def _choices(problem, time, unit, state):
    """What the unit can do now, as (unit, its new state, task released, task started)."""
    task, end, released = state
    down = any(begin <= time < until for begin, until in problem.downtime.get(unit, ()))
    choices, leaving = [], None
    if end is not None:
        hurried = any(problem.materials[name].zero_wait for name in problem.tasks[task].produces)
        if not down and (end > time or not hurried):
            choices.append((unit, (task, max(end, time), None), None, None))
        if end > time:
            return choices
        leaving, released = task, time
    idle = (task, None, released) if unit in problem.changeovers else (None, None, 0)
    choices.append((unit, idle, leaving, None))
    for name, recipe in problem.tasks.items():
        if unit in recipe.units and not down:
            ends = time + recipe.units[unit].fixed_time
            if time >= released + problem.changeover(unit, task, name) and ends <= problem.horizon:
                choices.append((unit, (name, ends, None), leaving, name))
    return choices


def _apply(problem, time, stock, choices):
    gain, loads = 0.0, dict.fromkeys(problem.utilities, 0.0)
    for unit, (task, end, _), leaving, starting in choices:
        for name, key, sign in ((leaving, "produces", 1), (starting, "consumes", -1)):
            if name:
                way = problem.tasks[name].units[unit]
                gain -= (sign < 0) * (way.fixed_cost + way.variable_cost * way.max_batch)
                for material, share in getattr(problem.tasks[name], key).items():
                    gain += sign * share * way.max_batch * problem.materials[material].price
                    if material in stock:
                        stock[material] += sign * share * way.max_batch
        if end is not None and end > time:
            way = problem.tasks[task].units[unit]
            for name, use in way.utilities.items():
                loads[name] += use.fixed + use.variable * way.max_batch
    if any(loads[name] > problem.utilities[name].limit for name in loads):
        return None
    state = tuple(stock.items()), tuple(choice[1] for choice in choices)
    return (state, gain) if _stored(problem, stock) else None


def _stored(problem, stock):
    for name, amount in stock.items():
        material = problem.materials[name]
        capacity = 0 if material.zero_wait else material.capacity
        if amount < 0 or (capacity is not None and amount > capacity):
            return False
    tanks = problem.tanks.values()
    return any(
        all(
            stock[name] <= sum(t.capacity for t, m in zip(tanks, held, strict=True) if m == name)
            for tank in tanks
            for name in tank.materials
        )
        for held in itertools.product(*(tank.materials for tank in tanks))
    )
