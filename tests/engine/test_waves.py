"""The engine's search in waves, started at the root of trees small enough to enumerate."""

import math
import random
from itertools import product

import cvxpy as cp
import pytest

import gpdesign
from gpdesign.engine.search import neighbourhoods, run
from gpdesign.engine.search.waves.program_search import ProgramSearch
from tests.engine.programs import gate_sizing, mixed_program
from tests.engine.waves import assert_proves, spoil_steps
from tests.enumeration import least_cost
from tests.magnitudes import in_random_units, loosened
from tests.plants import plant_on_graph
from tests.real_plants import large_real_plant, real_plant
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(autouse=True)
def runs(monkeypatch):
    """Has an entry for each search in waves."""
    original, searches = ProgramSearch.run, []
    monkeypatch.setattr(run, "_FEW_NODES", 1)
    monkeypatch.setattr(ProgramSearch, "run", lambda self: searches.append(self) or original(self))
    return searches


def without_waves(monkeypatch, solve):
    with monkeypatch.context() as patch:
        patch.setattr(run, "suits_waves", lambda _: False)
        result = solve(gap=1e-7)
    assert result.stop == "proved"
    return result.objective or math.inf


@pytest.mark.parametrize("seed", seeds(6))
def test_a_program_of_counts_and_sizes_equals_enumeration(seed):
    problem = mixed_program(seed)
    (counts,) = (each for each in problem.variables() if each.attributes["integer"])
    (sizes,) = (each for each in problem.constraints if isinstance(each, cp.FiniteSet))
    best = math.inf
    for *whole, size in product((1, 2, 3), (1, 2, 3), sizes.vec.value):
        held = [counts == whole, sizes.expre == size]
        found = gpdesign.solve_gp(cp.Problem(problem.objective, problem.constraints + held))
        best = min(best, found.objective or math.inf)
    assert_proves(gpdesign.solve_gp(problem), best)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_plant_with_any_key_equals_enumeration(seed):
    plant = real_plant(1000 + seed)
    assert_proves(gpdesign.solve(plant), least_cost(plant))


@pytest.mark.parametrize("seed", seeds(4))
def test_a_larger_plant_at_any_magnitudes_equals_the_search_by_lps(seed, runs, monkeypatch):
    draw = random.Random(seed)
    plant = large_real_plant(seed, 4, 5, [None, 2][seed % 4 == 2], whole_batches=seed % 2 == 1)
    model = gpdesign.formulate(in_random_units(loosened(plant, draw), draw)[0])
    assert_proves(model.solve(), without_waves(monkeypatch, model.solve))
    assert runs or seed > 3


def test_a_row_that_is_found_on_demand_joins_the_waves(runs, monkeypatch):
    plant = plant_on_graph(1, 13, [(k, (k + 1) % 13) for k in range(13)])
    model = gpdesign.multipurpose.model.MergedModel(plant.replace({"horizon": 1000}))
    assert_proves(model.solve(), without_waves(monkeypatch, model.solve))
    assert runs


def test_nodes_on_which_the_steps_fail_go_back_to_the_lp(runs, monkeypatch):
    problem = gate_sizing(10, [1, 2, 4, 8], 1)
    best = without_waves(monkeypatch, lambda gap: gpdesign.solve_gp(problem, gap=gap))
    spoil_steps(monkeypatch)
    assert_proves(gpdesign.solve_gp(problem), best)
    assert runs


@pytest.mark.parametrize("limit", [2, 9, 30])
def test_a_node_limit_is_kept_and_the_bound_is_true_and_never_falls(limit, runs):
    problem = gate_sizing(18, [1, 2, 4, 8, 16], 1)
    found, best = gpdesign.solve_gp(problem, node_limit=limit), gpdesign.solve_gp(problem).objective
    assert (found.stop, found.nodes, len(runs)) == ("node_limit", limit, 2)
    bounds = [step.bound for step in found.history]
    assert bounds == sorted(bounds)
    assert found.bound < best <= (found.objective or math.inf) * (1 + 1e-9)


def test_searching_neighbourhoods_finds_solutions_and_changes_no_optimum(monkeypatch):
    problem, found = gate_sizing(16, [1, 2, 4, 8, 16], 1), []
    best, near = gpdesign.solve_gp(problem).objective, neighbourhoods.Neighbourhoods._near
    for name, value in {"_MANY_CHOICES": 16, "_FREED": 5, "_FIRST_NODE": 0, "_PAUSE": 2}.items():
        monkeypatch.setattr(neighbourhoods, name, value)
    monkeypatch.setattr(neighbourhoods, "_WIDE_GAP", 0)
    monkeypatch.setattr(
        neighbourhoods.Neighbourhoods, "_near", lambda *a: found.append(near(*a)) or found[-1]
    )
    assert_proves(gpdesign.solve_gp(problem), best)
    assert found
    assert all(point is not None for point in found)
