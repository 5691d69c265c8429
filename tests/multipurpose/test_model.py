"""The paper's models and horizon constraints, on product graphs of any shape."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from gpdesign import InputError
from gpdesign.multipurpose import (
    horizon_constraints,
    multi_period_model,
    partially_merged_model,
)
from gpdesign.multipurpose.campaigns import cover, horizon
from gpdesign.multipurpose.campaigns.groups import maximal_cliques
from gpdesign.multipurpose.campaigns.pricing import groups_above
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.support import example, seeds


def ring(count):
    return [(k, (k + 1) % count) for k in range(count)]


def on_random_graph(seed, count):
    """Two in three have an odd hole or antihole, and so are imperfect."""
    rng = np.random.default_rng(seed)
    pairs = list(itertools.combinations(range(count), 2))
    antihole = [(a, b) for a, b in pairs if b < 7 and b - a not in (1, 6)]
    core, size = [([], 0), (ring(5), 5), (antihole, 7)][seed % 3]
    return plant_on_graph(
        seed, count, core + [p for p in pairs if p[1] >= size and rng.random() < 0.4]
    )


@pytest.mark.parametrize("seed", seeds(9))
@pytest.mark.parametrize("relax", [False, True])
def test_the_merged_model_equals_the_multi_period_and_partially_merged_ones(seed, relax):
    plant = on_random_graph(seed, 7)
    merged = gpdesign.solve(plant, relax=relax)
    for method in ("multi-period", "partially-merged"):
        other = gpdesign.solve(plant, relax=relax, method=method)
        assert other.status == merged.status == "optimal"
        assert other.objective == pytest.approx(merged.objective, rel=1e-5)


@pytest.mark.parametrize(("seed", "count"), [(1, 6), (2, 9), (4, 14)])
def test_cvxpy_alone_solves_the_model_to_the_relaxed_optimum(seed, count):
    plant = on_random_graph(seed, count)
    problem = gpdesign.formulate(plant).problem
    assert problem.is_dgp()
    relaxed = multi_period_model(plant).solve(relax=True).objective
    assert problem.solve(gp=True, solver=cp.CLARABEL) == pytest.approx(relaxed, rel=1e-5)


def test_a_model_with_tanks_and_catalogue_sizes_is_still_a_geometric_program():
    plant = with_tanks(random_plant(0, 3, 3, max_in_phase=2), 0).replace(
        {"stages.R1": {"cost_coefficient": 9, "cost_exponent": 1, "standard_volumes": [5e3, 9e3]}}
    )
    assert gpdesign.formulate(plant).problem.is_dgp()


def test_a_vast_max_volume_does_not_spoil_the_scale_of_a_convex_model():
    plant = example("multipurpose").replace(
        {"stages.dryer.max_volume": 1e12, "stages.dryer.cost_exponent": 3}
    )
    design = multi_period_model(plant).solve()
    assert design.status == "optimal"
    assert design.objective == pytest.approx(gpdesign.solve(plant).objective, rel=1e-5)


def test_a_five_cycle_needs_one_row_beyond_the_papers():
    plant = plant_on_graph(0, 5, ring(5))
    assert len(horizon_constraints(plant, exact=False)) == 5
    assert str(horizon_constraints(plant)[-1]) == "T_P1 + T_P2 + T_P3 + T_P4 + T_P5 <= 2 H"
    assert len(partially_merged_model(plant).split) == 1
    with pytest.raises(InputError, match="leaves an odd cycle"):
        partially_merged_model(plant, split=[])


def test_the_partially_merged_model_refuses_a_large_plant_at_once():
    with pytest.raises(InputError, match="at most 14"):
        partially_merged_model(plant_on_graph(0, 15, ring(15)))


def test_the_exact_list_of_a_large_imperfect_graph_is_refused_with_a_way_out():
    with pytest.raises(InputError, match="exact=False"):
        horizon_constraints(plant_on_graph(0, 15, ring(15)))
    assert len(horizon_constraints(plant_on_graph(0, 16, ring(16)))) == 16


@pytest.mark.parametrize("seed", seeds(3))
def test_groups_and_cliques_too_many_to_list_are_found_on_demand(seed, monkeypatch):
    plant = on_random_graph(seed, 9)
    listed = gpdesign.solve(plant)
    monkeypatch.setattr(cover, "_MOST_GROUPS", 1)
    monkeypatch.setattr(horizon, "_MOST_STATED", 1)
    priced = gpdesign.solve(plant)
    assert priced.status == "optimal"
    assert priced.objective == pytest.approx(listed.objective, rel=1e-5)


@pytest.mark.parametrize("seed", seeds(5))
def test_pricing_finds_a_heavy_group_exactly_when_there_is_one(seed):
    rng = np.random.default_rng(seed)
    friends = np.triu(rng.random((18, 18)) < 0.6, 1)
    friends |= friends.T
    weights = rng.random(18) * (rng.random(18) < 0.8)
    heaviest = max(weights[group].sum() for group in maximal_cliques(friends))
    assert groups_above(friends, weights, heaviest + 1e-9, 5, lambda: False) == []
    found = groups_above(friends, weights, heaviest - 1e-9, 5, lambda: False)
    assert weights[found[0]].sum() == pytest.approx(heaviest)
    assert groups_above(friends, weights, heaviest - 1e-9, 5, lambda: True) is None


def test_a_users_constraints_hold_and_leave_the_model_alone():
    model = gpdesign.formulate(example("multipurpose"))
    floor_space = cp.sum(cp.multiply(model.units, model.volume**0.67)) <= 1100
    design = model.with_constraints(floor_space, model.batch_size[2] <= 450, [model.units[3] >= 2])
    limited = design.solve()
    assert sum(s.units * s.volume**0.67 for s in limited.stages.values()) <= 1100.001
    assert limited.products["C"].batch_size <= 450.001
    assert limited.stages["dryer"].units == 2
    assert limited.objective > model.solve().objective


def test_a_rebuilt_problem_keeps_the_rows_that_are_found_on_demand():
    plant = on_random_graph(4, 14)
    model = gpdesign.formulate(plant)
    extra = [model.volume[0] <= 1000]
    rebuilt = cp.Problem(model.problem.objective, model.problem.constraints + extra)
    bounded = gpdesign.solve(plant.replace({"stages.R1.max_volume": 1000}))
    assert gpdesign.solve_gp(rebuilt).objective == pytest.approx(bounded.objective, rel=1e-5)


@pytest.mark.parametrize(("edges", "most"), [(ring(6), 0), (ring(6)[:-1], 0), (ring(5), 1)])
def test_campaigns_are_interrupted_only_where_a_cycle_forces_it(edges, most):
    design = gpdesign.solve(plant_on_graph(3, len(set(np.ravel(edges))), edges))
    restarts = sum(
        len(set(after.products) - set(before.products))
        for before, after in itertools.pairwise(design.campaigns)
    )
    starts = restarts + len(design.campaigns[0].products)
    assert starts - len(design.products) <= design.interruptions <= most
