"""A design's optimum by trying every discrete choice, with no code of the library's models.

Each choice leaves a geometric program, written here as the manual states the rules.
"""

import math
from itertools import groupby, pairwise, permutations, product
from statistics import NormalDist

import clarabel
import numpy as np
import scipy.sparse as sp

from gpdesign.multipurpose import horizon_constraints


class Posynomial:
    """A list of terms, each a coefficient and the powers of the variables by name."""

    def __init__(self, value):
        self.terms = [(1.0, {value: 1})] if isinstance(value, str) else value

    def __add__(self, other):
        return Posynomial(self.terms + _terms(other))

    def __mul__(self, other):
        pairs = product(self.terms, _terms(other))
        return Posynomial(
            [(a * b, {v: p.get(v, 0) + q.get(v, 0) for v in p | q}) for (a, p), (b, q) in pairs]
        )

    def __pow__(self, power):
        ((coefficient, powers),) = self.terms
        return Posynomial([(coefficient**power, {v: p * power for v, p in powers.items()})])

    def __truediv__(self, other):
        return self * other**-1

    __radd__, __rmul__ = __add__, __mul__


def _terms(value):
    return value.terms if isinstance(value, Posynomial) else [(value, {})] * bool(value)


def minimum(cost, rows):
    """Of a posynomial, with each row at most 1; infinite if there is no solution."""
    rows = [_terms(row) for row in [cost * Posynomial("cost") ** -1, *rows]]
    terms = [(r, term) for r, row in enumerate(rows) for term in row]
    names = {v: k for k, v in enumerate({v: 0 for _, (_, powers) in terms for v in powers})}
    width = len(names) + len(terms)
    matrix = np.zeros((len(rows) + 3 * len(terms), width))
    limits = np.concatenate([np.full(len(rows), 1 + 1e-9), np.tile([0.0, 1, 0], len(terms))])
    for k, (r, (coefficient, powers)) in enumerate(terms):
        first = len(rows) + 3 * k
        matrix[r, len(names) + k], matrix[first + 2, len(names) + k] = 1, -1
        limits[first] = math.log(coefficient)
        for variable, power in powers.items():
            matrix[first, names[variable]] = -power
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(len(rows)), *[clarabel.ExponentialConeT()] * len(terms)]
    objective, none = np.eye(width)[names["cost"]], sp.csc_matrix((width, width))
    found = clarabel.DefaultSolver(
        none, objective, sp.csc_matrix(matrix), limits, cones, settings
    ).solve()
    is_solved = "Solved" in str(found.status) and found.obj_val < 100
    return math.exp(found.obj_val) if is_solved else math.inf


class _Choice:
    """The rows and costs for one choice of vessels."""

    def __init__(self, plant, vessels):
        self.plant, self.rows, self.costs, self.prices, self.sizes = plant, [], [], {}, {}
        self.in_phase = {name: count for name, (count, _) in vessels.items()}
        for name, (count, k) in vessels.items():
            stage, size = plant.stages[name], Posynomial(f"size {name}")
            if stage.standard_volumes:
                size = Posynomial([(stage.standard_volumes[k], {})])
            else:
                self.within(size, *stage.volume_range)
            price = stage.standard_prices[k] if stage.standard_prices else None
            price = price or stage.cost_coefficient * size**stage.cost_exponent
            self.sizes[name], self.prices[name] = size, count * (price + (stage.fixed_cost or 0))

    def within(self, variable, low, high):
        self.rows += [variable**-1 * (low or 0), variable * (1 / (high or math.inf))]

    def campaign(self, key, recipe, factors, times, units, batches, amount, count=None):
        """Its hours, and its hours for a unit of product. `batches` go by vessel."""
        stages, per_unit = self.plant.stages, Posynomial(f"per unit {key}")
        route = [name for name in stages if name in factors or name in recipe.duty_factor]
        steps = []
        for is_vessel, names in groupby(route, factors.__contains__):
            names = list(names)
            steps += names if is_vessel else [pace := Posynomial(f"pace {key} {names}")]
            for name in () if is_vessel else names:
                rate = self.in_phase[name] * self.sizes[name]
                self.rows += [recipe.duty_factor[name] * (rate * pace) ** -1, pace / per_unit]
        last = batches[[name for name in route if name in factors][-1]]
        passage = sum(step * last for step in steps if not isinstance(step, str))
        for before, name, after in zip([0, *steps], steps, [*steps[1:], 0], strict=False):
            if isinstance(name, str):
                stage, batch, shared = stages[name], batches[name], self.in_phase[name]
                growth = (batch / shared) ** (stage.time_exponent or 1)
                time = times[name] + recipe.variable_time.get(name, 0) * growth
                held = time + batch * sum(s for s in (before, after) if not isinstance(s, str))
                self.rows.append(held / (units[name] * per_unit * batch))
                self.within(factors[name] * batch / (shared * self.sizes[name]), stage.min_fill, 1)
                self.within(batch, recipe.min_batch, recipe.max_batch)
                passage += time
        self.costs.append((recipe.batch_cost or 0) * (count or amount * last**-1))
        if count is None:
            return (recipe.setup_time or 0) + amount * per_unit, per_unit
        self.rows.append(amount / count * last**-1)
        return (recipe.setup_time or 0) + (count - 1) * per_unit * last + passage, per_unit


def _each(options):
    """Every way to pick one value for each name."""
    return (dict(zip(options, values, strict=True)) for values in product(*options.values()))


def _vessels(plant):
    return _each(
        {
            name: list(product(range(1, s.max_in_phase + 1), range(len(s.standard_volumes or [0]))))
            for name, s in plant.stages.items()
        }
    )


def _units(plant):
    return _each({name: range(s.min_units, s.max_units + 1) for name, s in plant.stages.items()})


def _counts(plant, times, units, horizon):
    cycle = max(time / units[name] for name, time in times.items())
    most = 1 + (horizon - sum(times.values())) / cycle
    return range(1, math.floor(most) + 1) if plant.whole_batches else [None]


def _row_sets(plant):
    """The horizon rows of interruptible campaigns, or the chains of each order."""
    if not plant.has_single_campaigns:
        return [[row.weights for row in horizon_constraints(plant)]]
    routes = {name: {*p.size_factor, *p.duty_factor} for name, p in plant.products.items()}
    found = set()
    for order in permutations(routes):
        chains = []
        for name in order:
            chains += [[name]] + [
                [*chain, name]
                for chain in chains
                if routes[chain[-1]] & routes[name] or not plant.parallel_campaigns
            ]
        sets = {frozenset(chain) for chain in chains}
        found.add(frozenset(each for each in sets if not any(each < other for other in sets)))
    return [[dict.fromkeys(chain, 1) for chain in chains] for chains in found]


def _batches(choice, plant, name, bought):
    """By vessel. The batch changes at each tank between the product's first vessel and its last."""
    recipe, places = plant.products[name], list(plant.stages)
    route = [j for j, stage in enumerate(places) if stage in recipe.size_factor]
    batches, batch = {}, Posynomial(f"batch {name}")
    for stage in places[route[0] : route[-1] + 1]:
        batches[stage] = batch
        if bought.get(stage) and stage != places[route[-1]]:
            tank, before, batch = plant.storage[stage], batch, Posynomial(f"batch {name} {stage}")
            choice.within(before / batch, 1 / tank.max_batch_ratio, tank.max_batch_ratio)
            choice.within(batch, recipe.min_batch, recipe.max_batch)
            for held in [before + batch] if tank.sizing == "sum" else [before, batch]:
                choice.rows.append(tank.size_factor_of(name) * held / Posynomial(f"tank {stage}"))
    return batches


def least_cost(plant):
    """Of a multipurpose plant. A service level must have only one horizon row."""
    tanks = {name: (True,) if t.required else (True, False) for name, t in plant.storage.items()}
    best, row_sets, horizon = math.inf, _row_sets(plant), plant.horizon
    for vessels, units, bought in product(_vessels(plant), _units(plant), _each(tanks)):
        options = {
            n: _counts(plant, p.processing_time, units, horizon) for n, p in plant.products.items()
        }
        for counts, rows in product(_each(options), row_sets):
            choice, hours, spreads = _Choice(plant, vessels), {}, []
            for name, p in plant.products.items():
                tables, batches = (
                    (p.size_factor, p.processing_time),
                    _batches(choice, plant, name, bought),
                )
                hours[name], per_unit = choice.campaign(
                    name, p, *tables, units, batches, p.demand, counts[name]
                )
                spreads.append((p.demand_sd or 0) * per_unit)
            for name, tank in plant.storage.items():
                if bought[name]:
                    choice.within(
                        volume := Posynomial(f"tank {name}"), tank.min_volume, tank.max_volume
                    )
                    choice.costs.append(tank.cost_coefficient * volume**tank.cost_exponent)
            margin = 0
            if plant.is_uncertain:
                rho, spread = plant.demand_correlation or 0, Posynomial("spread")
                pairs = product(spreads, repeat=2)
                choice.rows.append(
                    sum((1 if a is b else rho) * a * b for a, b in pairs) / spread**2
                )
                margin = NormalDist().inv_cdf(plant.service_level) * spread
            used = [margin + sum(w * hours[name] for name, w in row.items()) for row in rows]
            cost = sum(choice.costs) + sum(units[n] * price for n, price in choice.prices.items())
            best = min(best, minimum(cost, [*choice.rows, *(each / horizon for each in used)]))
    return best


def least_net_cost(plant):
    """Of a multiperiod plant. Where extra production pays, only its two ends are tried."""
    best, builds = math.inf, [None, *(each.period for each in plant.expansions)]
    factors = [1, *plant.cost_factors, 0]
    outputs = {p.name: {1, 1 + p.max_extra_production * bool(p.profit)} for p in plant.periods}
    plans = product(list(_units(plant)), repeat=len(builds))
    for vessels, plan, made in product(_vessels(plant), plans, _each(outputs)):
        if any(old[name] > new[name] for old, new in pairwise(plan) for name in old):
            continue
        epochs = np.cumsum([period.name in builds for period in plant.periods])
        runs = {
            (p, name): plan[k]
            for p, k in zip(plant.periods, epochs, strict=True)
            for name in p.demand
        }
        options = {
            (p, n): _counts(plant, plant.recipe(n, p)[1], units, p.horizon)
            for (p, n), units in runs.items()
        }
        grown = zip(plant.expansions, pairwise(plan), strict=True)
        other = sum(each.fixed_cost for each, (old, new) in grown if old != new)
        other -= sum(period.profit * made[period.name] for period in plant.periods)
        for counts in _each(options):
            choice, used = _Choice(plant, vessels), dict.fromkeys(plant.periods, 0)
            for (period, name), units in runs.items():
                key, tables = f"{period.name} {name}", plant.recipe(name, period)
                batches = dict.fromkeys(tables[0], Posynomial(f"batch {key}"))
                amount = period.demand[name] * made[period.name], counts[period, name]
                used[period] += choice.campaign(
                    key, plant.products[name], *tables, units, batches, *amount
                )[0]
            cost = sum(choice.costs, Posynomial([]))
            for units, (now, later) in zip(plan, pairwise(factors), strict=True):
                cost += (now - later) * sum(units[n] * price for n, price in choice.prices.items())
            rows = [hours / period.horizon for period, hours in used.items()]
            best = min(best, other + minimum(cost, [*choice.rows, *rows]))
    return best
