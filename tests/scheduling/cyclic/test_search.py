"""The proofs, against schedules found by other means and under a solver that misbehaves."""

import random

import numpy as np
import pytest

import gpdesign
from gpdesign.solvers.simplex import Simplex
from scheduling import CyclicProblem
from tests.scheduling.cyclic.paper_model import scip
from tests.scheduling.cyclic.plants import odd_plant, typical_plant
from tests.scheduling.cyclic.reference import every_sequence, local_profits, sampled_profits
from tests.support import example, long_run_only, seeds

NOISE = 1e-5
"""In dollars an hour, on sales of some hundreds."""


def assert_unbeaten(result, profits):
    assert result.stop == "proved"
    if profits:
        assert result.status == "optimal"
        assert max(profits) <= result.bound + NOISE


@pytest.mark.parametrize("seed", seeds(6))
def test_no_sampled_or_local_schedule_beats_the_proof(seed):
    problem = odd_plant(seed, most_products=3 + (seed >= 12))
    found = sampled_profits(problem, seed, 30) + local_profits(problem, seed, 2)
    assert_unbeaten(gpdesign.solve(problem), found)


@pytest.mark.parametrize("seed", [244, 319, 453])
def test_plants_with_free_transitions_or_a_narrow_optimum_are_proved(seed):
    assert gpdesign.solve(odd_plant(seed), node_limit=500).status == "optimal"


@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_the_best_of_many_local_solves_over_every_sequence(seed):
    problem = typical_plant(3, 2, seed)
    result, found = gpdesign.solve(problem), local_profits(problem, seed, 6)
    assert result.objective >= max(found) - NOISE
    assert result.objective == pytest.approx(max(found), rel=1e-4)


@pytest.mark.parametrize("seed", seeds(2))
def test_lazy_rows_and_priced_transitions_lose_no_order(monkeypatch, seed):
    problem = typical_plant(4, 2, seed + 50)
    orders = [gpdesign.solve(problem, sequence=order) for order in every_sequence(problem)]
    monkeypatch.setattr("gpdesign.solvers.lazy._MANY_ROWS", 0)
    result = gpdesign.solve(problem)
    assert_same_answer(result, max(orders, key=lambda each: each.objective))


def test_sampling_finds_schedules_to_test_the_bound_with():
    problem = typical_plant(3, 2, 0)
    problem = problem.replace({path: 1000 for path in problem.inputs() if "capacity" in path})
    found = sampled_profits(problem, 0, 300)
    assert len(found) > 50
    assert_unbeaten(gpdesign.solve(problem), found)


@long_run_only
@pytest.mark.parametrize("seed", range(30))
def test_scip_finds_nothing_better(seed):
    pytest.importorskip("pyscipopt")
    problem = odd_plant(seed)
    peer = scip(problem, cap=2)
    assert_unbeaten(gpdesign.solve(problem), [peer.objective - 1e-4] if peer.checked else [])


def assert_same_answer(first, second, factor=1.0):
    assert first.status == second.status
    assert first.stop == second.stop == "proved"
    if first.has_solution:
        assert first.objective <= second.bound / factor + NOISE
        assert second.objective / factor <= first.bound + NOISE


@pytest.mark.parametrize("seed", seeds(3))
def test_names_and_order_do_not_matter(seed):
    problem = odd_plant(seed + 10_001)
    draw = random.Random(seed)

    def disguised(node):
        if isinstance(node, list):
            return [f"{name}.é" for name in node]
        if not isinstance(node, dict):
            return node
        keys = draw.sample(list(node), len(node))
        return {key if key.islower() else f"{key}.é": disguised(node[key]) for key in keys}

    data = disguised(problem.to_dict())
    if not problem.free_start:  # The first product opens the cycle, so its place has a meaning.
        data["products"] = {"A.é": None} | data["products"]
    assert_same_answer(gpdesign.solve(problem), gpdesign.solve(CyclicProblem.from_dict(data)))


@pytest.mark.parametrize("seed", seeds(8))
def test_units_do_not_matter(seed):
    problem = odd_plant(seed + 20_000)
    draw = random.Random(seed)
    mass, time, money = (draw.choice(x) for x in ([1e-3, 1e3], [1 / 24, 3600], [1e-6, 100]))
    factors = {
        **dict.fromkeys(["min_cycle_time", "max_cycle_time", "transition_time"], time),
        **dict.fromkeys(["demand_rate", "min_rate", "max_rate", "yield_constant"], mass / time),
        **dict.fromkeys(["price", "feed_cost", "tank_cost"], money / mass),
        "holding_cost": money / mass / time,
        "operating_cost": money * time / mass**2,
        "tank_capacity": mass,
        "transition_cost": money,
    }
    changes = {
        path: value * next(factors[key] for key in path.split(".") if key in factors)
        for path, value in problem.inputs().items()
    }
    converted = gpdesign.solve(problem.replace(changes))
    assert_same_answer(gpdesign.solve(problem), converted, money / time)


def test_identical_products_tie():
    problem = typical_plant(4, 2, 0)
    same = {path: 5 for path in problem.inputs() if "transition_time" in path}
    same |= {path: 9000 for path in problem.inputs() if "transition_cost" in path}
    same |= {f"products.{name}": problem.to_dict()["products"]["P1"] for name in problem.products}
    problem = problem.replace(same)
    fixed = gpdesign.solve(problem, sequence=["P1", "P4", "P3", "P2"])
    assert_same_answer(gpdesign.solve(problem), fixed)


def _jolted(values, draw, size):
    return None if values is None else values + size * draw.standard_normal(len(values))


FAULTS = {
    "error": lambda point, duals, draw: (None, None),
    "false infeasibility": lambda point, duals, draw: (None, duals),
    "not a number": lambda point, duals, draw: (_jolted(point, draw, np.nan), duals),
    "wrong point": lambda point, duals, draw: (_jolted(point, draw, 0.01), duals),
    "slightly wrong point": lambda point, duals, draw: (_jolted(point, draw, 1e-7), duals),
    "wrong duals": lambda point, duals, draw: (point, _jolted(duals, draw, 0.01)),
}


def inject(monkeypatch, fault, chance, seed):
    ask, draw = Simplex._ask, np.random.default_rng(seed)

    def unreliable(program):
        answer = ask(program)
        return FAULTS[fault](*answer, draw) if draw.random() < chance else answer

    monkeypatch.setattr(Simplex, "_ask", unreliable)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", seeds(2))
def test_a_solver_that_sometimes_fails_changes_no_claim(monkeypatch, fault, seed):
    problem = typical_plant(3, 2, seed)
    truth = gpdesign.solve(problem)
    inject(monkeypatch, fault, 0.3, seed)
    result = gpdesign.solve(problem)
    assert result.stop in ("proved", "solver_failure", "method_exhausted")
    assert result.objective <= truth.bound + NOISE
    assert result.bound >= truth.objective - NOISE


@pytest.mark.parametrize("fault", ["error", "false infeasibility", "not a number", "wrong duals"])
def test_a_solver_that_always_fails_proves_nothing(monkeypatch, fault):
    inject(monkeypatch, fault, 1.0, 0)
    result = gpdesign.solve(example("cyclic"))
    assert (result.status, result.stop) == ("no_solution", "solver_failure")
    assert result.bound is None or result.bound >= 171.6415
