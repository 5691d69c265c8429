"""The optimum by enumeration and a local solver, sharing no code with the library."""

import math
from itertools import combinations_with_replacement, pairwise, product

import numpy as np
from scipy.optimize import minimize


def net_cost(plant, volume, in_phase, units):
    """Infinite if the demand is not met. `units` has, by stage, a count for each epoch."""
    total = sum(_prices(plant, in_phase, units) * volume ** _exponents(plant))
    total += _charges(plant, units)
    room = dict(zip(plant.stages, volume * in_phase, strict=True))
    for period, runs in _runs(plant, units):
        hours = 0
        for recipe, factors, cycle, demand in runs:
            batch = min([room[s] / factors[s] for s in factors] + [recipe.max_batch or math.inf])
            hours += demand * cycle / batch if batch >= (recipe.min_batch or 0) - 1e-6 else math.inf
        if hours > period.horizon * (1 + 1e-8):
            return math.inf
        total -= period.profit * min(
            1 + period.max_extra_production, period.horizon / (hours or 1e-9)
        )
    return total


def optimum(plant):
    """The least net cost found. With profit it may be a local one, so never too low."""
    stages, epochs = plant.stages.values(), len(plant.expansions) + 1
    plans = [
        combinations_with_replacement(range(s.min_units, s.max_units + 1), epochs) for s in stages
    ]
    phases = [range(1, s.max_in_phase + 1) for s in stages]
    sizes = [[(v, v) for v in s.standard_volumes or ()] or [s.volume_range] for s in stages]
    best, most_profit = (
        math.inf,
        sum(p.profit * (1 + p.max_extra_production) for p in plant.periods),
    )
    for units, in_phase, ranges in product(product(*plans), product(*phases), product(*sizes)):
        (low, high), in_phase = np.array(ranges).T, np.array(in_phase)
        least = sum(_prices(plant, in_phase, units) * low ** _exponents(plant)) - most_profit
        if least < best and net_cost(plant, high, in_phase, units) < math.inf:
            for volume in _local_optima(plant, in_phase, units, low, high):
                best = min(best, net_cost(plant, volume, in_phase, units))
    return best


def _exponents(plant):
    return np.array([stage.cost_exponent for stage in plant.stages.values()])


def _prices(plant, in_phase, units):
    factors = [1, *(expansion.cost_factor for expansion in plant.expansions)]
    coefficients = [stage.cost_coefficient for stage in plant.stages.values()]
    return np.diff(units, prepend=0) @ factors * coefficients * in_phase


def _charges(plant, units):
    steps = zip(plant.expansions, pairwise(zip(*units, strict=True)), strict=True)
    return sum(expansion.fixed_cost for expansion, (old, new) in steps if old != new)


def _runs(plant, units):
    epoch = 0
    for period in plant.periods:
        epoch += any(expansion.period == period.name for expansion in plant.expansions)
        counts, runs = dict(zip(plant.stages, np.array(units)[:, epoch], strict=True)), []
        for name, demand in period.demand.items():
            recipe = plant.products[name]
            factors = recipe.size_factor | dict(period.size_factor.get(name, {}))
            times = recipe.processing_time | dict(period.processing_time.get(name, {}))
            runs.append((recipe, factors, max(times[s] / counts[s] for s in times), demand))
        yield period, runs


def _local_optima(plant, in_phase, units, low, high):
    """In logarithms: the volumes, each period's output, then a batch for each run."""
    names, periods = list(plant.stages), plant.periods
    runs = [(t, *run) for t, (_, each) in enumerate(_runs(plant, units)) for run in each]
    first, width = len(names) + len(periods), len(names) + len(periods) + len(runs)
    bounds = [*zip(np.log(low), np.log(high), strict=True)]
    bounds += [(0, math.log1p(period.max_extra_production)) for period in periods]
    bounds += [(math.log(r.min_batch or 1), math.log(r.max_batch or 2e4)) for _, r, *_ in runs]
    unit, fits, slack = np.eye(width), [], []
    terms, owners = np.zeros((len(runs), width)), np.zeros((len(periods), len(runs)))
    for r, (t, _, factors, cycle, demand) in enumerate(runs):
        fits += [unit[names.index(s)] - unit[first + r] for s in factors]
        slack += [math.log(in_phase[names.index(s)] / factors[s]) for s in factors]
        terms[r] = unit[len(names) + t] - unit[first + r]
        owners[t, r] = demand * cycle / periods[t].horizon
    fits = np.reshape(fits, (-1, width))
    rows = {
        "type": "ineq",
        "fun": lambda x: np.append(fits @ x + slack, 1 - owners @ np.exp(terms @ x)),
        "jac": lambda x: np.vstack([fits, -(owners * np.exp(terms @ x)) @ terms]),
    }
    weights = np.append(_prices(plant, in_phase, units), [-p.profit for p in periods])
    powers = np.append(_exponents(plant), np.ones(len(periods)))
    weights /= weights[: len(names)] @ high ** _exponents(plant)

    def cost(x):
        parts = weights * np.exp(powers * x[:first])
        return parts.sum(), np.append(powers * parts, np.zeros(len(runs)))

    yield high
    for start in np.array(bounds).T[: 1 + any(period.profit for period in periods)]:
        found = minimize(cost, start, jac=True, bounds=bounds, constraints=rows, tol=1e-11)
        yield np.clip(np.exp(found.x[: len(names)]) * (1 + 1e-8), low, high)
