"""The paper's transformed multiperiod models on other solvers."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant.arrays import Equipment
from tests.benchmarks.harness import Outcome
from tests.benchmarks.scip import finish, new_model

GAP = 1e-5
PEER_TOLERANCE = 1e-4


def scip(plant, cap):
    """Model M.2 in logarithms, with a binary for each count, for plants with the basic keys.

    It has one saving that the paper's lacks and any modeller would make: periods share their batch
    sizes and, between expansions, their cycle times.
    """
    from pyscipopt import exp, quicksum

    started, model, log = time.perf_counter(), new_model(GAP), math.log
    stages, factors = plant.stages, (1, *plant.cost_factors, 0)
    v = {j: model.addVar(lb=log(s.min_volume), ub=log(s.max_volume)) for j, s in stages.items()}
    plan = [{j: _count(model, s) for j, s in stages.items()} for _ in factors[1:]]
    costs = [
        (factors[k] - factors[k + 1]) * s.cost_coefficient * exp(n[j][0] + s.cost_exponent * v[j])
        for k, n in enumerate(plan)
        for j, s in stages.items()
    ]
    for expansion, (before, after) in zip(plant.expansions, pairwise(plan), strict=True):
        expands = model.addVar(vtype="B")
        costs.append(expansion.fixed_cost * expands)
        for j, stage in stages.items():
            model.addCons(after[j][1] >= before[j][1])
            model.addCons(after[j][1] <= before[j][1] + (stage.max_units - 1) * expands)
    paces = _paces(model, plant, v, plan)
    k, chances = 0, {expansion.period for expansion in plant.expansions}
    for period in plant.periods:
        k += period.name in chances
        output = 0
        if period.profit:
            output = model.addVar(lb=0, ub=math.log1p(period.max_extra_production))
            costs.append(-period.profit * exp(output))
        shares = {i: demand / period.horizon for i, demand in period.demand.items() if demand}
        model.addCons(quicksum(q * exp(paces[k][i] + output) for i, q in shares.items()) <= 1)
    # A row in millions troubles SCIP's LPs, so the cost is counted in vessels.
    objective, vessel = (
        model.addVar(lb=None),
        100 * max(s.cost_coefficient for s in stages.values()),
    )
    model.addCons(objective >= quicksum(costs) / vessel)
    model.setObjective(vessel * objective)
    outcome = finish(model, started, cap)
    if outcome.objective is None:
        return outcome
    units = np.exp([[model.getVal(n[j][0]) for j in stages] for n in plan]).round()
    return _checked(plant, outcome, np.exp([model.getVal(v[j]) for j in stages]), units)


def _count(model, stage):
    """A unit count's logarithm, and the count."""
    counts = range(stage.min_units, stage.max_units + 1)
    picks = {count: model.addVar(vtype="B") for count in counts}
    logarithm = model.addVar(lb=math.log(counts[0]), ub=math.log(counts[-1]))
    model.addCons(sum(picks.values()) == 1)
    model.addCons(logarithm == sum(math.log(count) * pick for count, pick in picks.items()))
    return logarithm, sum(count * pick for count, pick in picks.items())


def _paces(model, plant, v, plan):
    """For each epoch and product, the logarithm of cycle time over batch size."""
    log, stages, paces = math.log, plant.stages, [{} for _ in plan]
    for i, recipe in plant.products.items():
        factors, times = recipe.size_factor, recipe.processing_time
        least, most = (
            min(stages[j].volume_range[end] / factors[j] for j in factors) for end in (0, 1)
        )
        batch = model.addVar(lb=log(least), ub=log(most))
        for j, factor in factors.items():
            model.addCons(v[j] >= log(factor) + batch)
        quickest = max(time / stages[j].max_units for j, time in times.items())
        for n, pace in zip(plan, paces, strict=True):
            cycle = model.addVar(lb=log(quickest), ub=log(max(times.values())))
            for j, hours in times.items():
                model.addCons(cycle + n[j][0] >= log(hours))
            pace[i] = cycle - batch
    return paces


def undecomposed_cvxpy(plant, cap):
    """From 100 periods on, Clarabel and ECOS give up at their defaults.

    So it gets several tries with shorter steps allowed, and only the last one is timed.
    """
    for shortest_step, bounded in product((1e-3, 1e-2), (False, True)):
        outcome = _undecomposed(plant, cap, shortest_step, bounded)
        if outcome.objective is not None:
            break
    return outcome


def _undecomposed(plant, cap, shortest_step, bounded):
    """Model M.C1 without profit, in vector form: one unit a stage, and a batch size a period."""
    import cvxpy as cp

    started, arrays = time.perf_counter(), PeriodArrays(plant)
    v, b = cp.Variable(len(plant.stages)), cp.Variable(arrays.rates.shape)
    shares = np.log(arrays.rates * arrays.times.max(axis=1))
    constraints = [
        v >= np.log(arrays.min_volume),
        v <= np.log(arrays.max_volume),
        cp.sum(cp.exp(shares - b), axis=1) <= 1,
        *(
            v[j] >= np.tile(np.log(factors), (b.shape[0], 1)) + b
            for j, factors in enumerate(arrays.size_factors.T)
        ),
    ]
    vessel = 100 * arrays.coefficients.max()
    cost = arrays.coefficients / vessel @ cp.exp(cp.multiply(arrays.exponents, v))
    problem = cp.Problem(cp.Minimize(cost), constraints + [b >= shares] * bounded)
    steps = {"min_switch_step_length": shortest_step, "min_terminate_step_length": 1e-6}
    with suppress(cp.SolverError):
        problem.solve(cp.CLARABEL, time_limit=cap, tol_gap_rel=GAP, max_threads=1, **steps)
    if v.value is None:
        return Outcome("no_solution", seconds=time.perf_counter() - started, note="it gave up")
    outcome = Outcome(problem.status, vessel * problem.value, seconds=time.perf_counter() - started)
    return _checked(plant, outcome, np.exp(v.value), arrays.largest.units)


def _checked(plant, outcome, volume, units):
    """Whether the peer's equipment, allowing for its tolerance, makes the demand at its cost."""
    arrays = PeriodArrays(plant)
    equipment = Equipment(volume * (1 + PEER_TOLERANCE), np.ones(len(volume)), units)
    allowed = outcome.objective + 2 * PEER_TOLERANCE * arrays.prices(equipment) @ units[-1]
    passes = arrays.is_met_by(equipment) and arrays.net_cost(equipment) <= allowed
    return replace(outcome, checked=bool(passes))
