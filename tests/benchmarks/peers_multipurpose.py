"""The textbook multipurpose model (logarithms, binaries for the counts) on other solvers."""

import logging
import math
import time
from dataclasses import replace
from itertools import combinations, pairwise
from types import SimpleNamespace

import networkx as nx

import gpdesign
from tests.benchmarks.harness import Outcome
from tests.benchmarks.scip import finish, new_model

GAP = 1e-5
PEER_TOLERANCE = 1e-4


def scip(plant, cap):
    import pyscipopt

    started, model = time.perf_counter(), new_model(GAP)
    language = SimpleNamespace(
        real=lambda low, high: model.addVar(lb=low, ub=high),
        binary=lambda: model.addVar(vtype="B"),
        require=model.addCons,
        exp=pyscipopt.exp,
        total=pyscipopt.quicksum,
    )
    cost, choices = textbook(plant, language)
    objective = model.addVar(lb=0)
    vessel = vessel_cost(plant)
    model.addCons(objective >= cost / vessel)
    model.setObjective(vessel * objective)
    return checked(plant, finish(model, started, cap), choices, model.getVal)


def mindtpy(plant, cap):
    """Pyomo's outer approximation, with HiGHS for the master and ripopt for the subproblems."""
    import pyomo.environ as pyo
    from pyomo_ripopt import RIPOPT

    logging.getLogger("pyomo").setLevel(logging.ERROR)
    # MindtPy knows only Ipopt by name, and PyPI has no Ipopt executable; ripopt is a port of it.
    pyo.SolverFactory.register("ipopt")(RIPOPT)
    started, model = time.perf_counter(), pyo.ConcreteModel()
    model.reals, model.binaries = pyo.VarList(), pyo.VarList(domain=pyo.Binary)
    model.rows = pyo.ConstraintList()

    def real(low, high):
        variable = model.reals.add()
        variable.bounds, variable.value = (low, high), (low + high) / 2
        return variable

    language = SimpleNamespace(
        real=real, binary=model.binaries.add, require=model.rows.add, exp=pyo.exp, total=sum
    )
    cost, choices = textbook(plant, language)
    vessel = vessel_cost(plant)
    model.cost = pyo.Objective(expr=cost / vessel)
    try:
        answer = pyo.SolverFactory("mindtpy").solve(
            model,
            strategy="OA",
            mip_solver="appsi_highs",
            nlp_solver="ipopt",
            time_limit=math.ceil(cap),
            relative_bound_tolerance=GAP,
            threads=1,
        )
    except (ValueError, RuntimeError) as error:
        return Outcome("failed", note=str(error)[:60])
    seconds = time.perf_counter() - started
    best, bound = answer.problem.upper_bound * vessel, answer.problem.lower_bound * vessel
    if not math.isfinite(best):
        return Outcome("no_solution", seconds=seconds)
    status = "optimal" if str(answer.solver.termination_condition) == "optimal" else "feasible"
    return checked(plant, Outcome(status, best, bound, seconds=seconds), choices, pyo.value)


def vessel_cost(plant):
    """A unit for the objective. A row in millions troubles the peers and doubles SCIP's time."""
    return max(stage.cost_coefficient for stage in plant.stages.values()) * 100


def textbook(plant, m):
    """State the model in the language `m`. Gives the cost, and the logarithms of the choices."""
    log, stages = math.log, plant.stages
    n = {j: one_of(m, range(s.min_units, s.max_units + 1)) for j, s in stages.items()}
    g = {j: one_of(m, range(1, s.max_in_phase + 1)) for j, s in stages.items()}
    v = {
        j: one_of(m, s.standard_volumes)
        if s.standard_volumes
        else m.real(log(s.min_volume), log(s.max_volume))
        for j, s in stages.items()
    }
    costs = [
        s.cost_coefficient * m.exp(n[j] + g[j] + s.cost_exponent * v[j]) for j, s in stages.items()
    ]
    b, hours, spans = {}, {}, {}
    for i, product in plant.products.items():
        low, high = spans[i] = batch_span(plant, product)
        quickest = max(t / stages[j].max_units for j, t in product.processing_time.items())
        per_mass = m.real(log(quickest) - high, log(plant.horizon / product.demand))
        batch = m.real(low, high)
        for j in (j for j in stages if j in product.size_factor):
            b[i, j] = batch
            m.require(v[j] + g[j] >= log(product.size_factor[j]) + batch)
            m.require(per_mass + batch + n[j] >= log(product.processing_time[j]))
            batch = m.real(low, high) if j in plant.storage else batch
        hours[i] = product.demand / plant.horizon * m.exp(per_mass)
    bought = {}
    for j, after in pairwise(stages):
        if j in plant.storage:
            pairs = {i: (b[i, j], b[i, after], spans[i][1]) for i in plant.products}
            cost, bought[j] = tank(m, plant.storage[j], pairs)
            costs.append(cost)
    periods(m, plant, hours)
    return m.total(costs), SimpleNamespace(units=n, in_phase=g, volume=v, bought=bought)


def one_of(m, values):
    """The logarithm of a choice among these values."""
    logs = [math.log(value) for value in values]
    chosen = m.real(min(logs), max(logs))
    if len(logs) > 1:
        picks = [m.binary() for _ in logs]
        m.require(m.total(picks) == 1)
        m.require(chosen == m.total(log * pick for log, pick in zip(logs, picks, strict=True)))
    return chosen


def batch_span(plant, product):
    stages = plant.stages
    fits = [
        stages[j].volume_range[1] * stages[j].max_in_phase / s
        for j, s in product.size_factor.items()
    ]
    cycles = [t / stages[j].max_units for j, t in product.processing_time.items()]
    most, cycle = (max(fits), min(cycles)) if plant.storage else (min(fits), max(cycles))
    least = max(product.demand * cycle / plant.horizon, product.min_batch or 0)
    return math.log(least), math.log(min(most, product.max_batch or math.inf))


def tank(m, place, pairs):
    """A tank's cost and its binary. Absent, it shrinks to its least, whose cost is given back."""
    low = math.log(place.min_volume)
    volume, is_bought = m.real(low, math.log(place.max_volume)), 1 if place.required else m.binary()
    for name, (before, after, largest) in pairs.items():
        factor = place.size_factor_of(name)
        relief = max(math.log(2 * factor) + largest - low, 0) * (1 - is_bought)
        m.require(before - after <= math.log(place.max_batch_ratio) * is_bought)
        m.require(after - before <= math.log(place.max_batch_ratio) * is_bought)
        if place.sizing == "sum":
            m.require(
                factor * (m.exp(before - volume - relief) + m.exp(after - volume - relief)) <= 1
            )
        else:
            m.require(volume + relief >= math.log(factor) + before)
            m.require(volume + relief >= math.log(factor) + after)
    refund = place.min_volume**place.cost_exponent * (1 - is_bought)
    return place.cost_coefficient * (m.exp(place.cost_exponent * volume) - refund), is_bought


def periods(m, plant, hours):
    """One horizon row for a multiproduct plant; otherwise a period for each product group."""
    graph = nx.empty_graph(plant.products)
    graph.add_edges_from(
        (a, b)
        for a, b in combinations(plant.products, 2)
        if plant.parallel_campaigns
        and not plant.products[a].size_factor.keys() & plant.products[b].size_factor.keys()
    )
    if not graph.edges:
        m.require(m.total(hours.values()) <= 1)
        return
    groups = sorted(sorted(group) for group in nx.find_cliques(graph))
    lengths = [m.real(0, 1) for _ in groups]
    m.require(m.total(lengths) <= 1)
    for name, need in hours.items():
        given = (length for length, group in zip(lengths, groups, strict=True) if name in group)
        m.require(need <= m.total(given))


def checked(plant, outcome, choices, value):
    """Whether the peer's equipment, allowing for its tolerance, makes the demand at its cost."""
    if outcome.objective is None:
        return outcome
    stages = {}
    for name, stage in plant.stages.items():
        units, in_phase = (
            round(math.exp(value(c[name]))) for c in (choices.units, choices.in_phase)
        )
        volume = math.exp(value(choices.volume[name]))
        stages[name] = stage.to_dict() | {
            "min_units": units,
            "max_units": units,
            "max_in_phase": in_phase,
            "min_volume": volume,
            "max_volume": volume * (1 + PEER_TOLERANCE),
            "standard_volumes": None,
        }
    storage = {
        name: plant.storage[name].to_dict() | {"required": True}
        for name, is_bought in choices.bought.items()
        if isinstance(is_bought, int) or value(is_bought) > 0.5
    }
    held = gpdesign.solve(plant.replace({"stages": stages, "storage": storage}))
    passes = held.has_solution and held.objective <= outcome.objective * (1 + PEER_TOLERANCE)
    return replace(outcome, checked=passes)
