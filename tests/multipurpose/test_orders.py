"""Uninterrupted campaigns, where products may run side by side."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

import gpdesign
from gpdesign.multipurpose.campaigns import orders
from gpdesign.multipurpose.campaigns.comparability import is_comparability, transitive_order
from gpdesign.multipurpose.campaigns.packing import last_end
from tests.enumeration import least_cost
from tests.plants import plant_on_graph
from tests.support import seeds

RING = [(k, (k + 1) % 5) for k in range(5)]


def random_graph(seed, count=6):
    """One with an odd cycle or a like obstruction, and hours for it."""
    draw = np.random.default_rng(seed)
    while True:
        clashes = np.triu(draw.random((count, count)) < 0.55, 1)
        if not is_comparability(clashes := clashes | clashes.T):
            return clashes, draw.uniform(1, 2, count)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_search_finds_an_order_exactly_if_there_is_one(seed):
    clashes, hours = random_graph(seed)
    spans = {order: last_end(clashes, order, hours) for order in permutations(range(6))}
    least = min(spans.values())
    found = orders._searched(clashes, hours / least, lambda: None).order
    assert last_end(clashes, found, hours) == pytest.approx(least)
    order, cliques = orders.fit(clashes, hours / least * 1.001)
    assert order is None
    assert all(hours[members].sum() > least / 1.001 for members in cliques)
    # Whatever the order, one of those sets is a chain of it.
    for order in list(spans)[::7]:
        before = nx.DiGraph((a, b) for a, b in combinations(order, 2) if clashes[a, b])
        apart = nx.transitive_closure(before).to_undirected()
        assert any(all(apart.has_edge(*p) for p in combinations(each, 2)) for each in cliques)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_comparability_graph_needs_only_its_longest_clique(seed):
    draw = np.random.default_rng(seed)
    points, hours = draw.random((12, 3)), draw.uniform(1, 3, 12)
    below = (points[:, None] < points).all(axis=2)
    clashes = below | below.T
    longest = max(hours[each].sum() for each in nx.find_cliques(nx.from_numpy_array(clashes)))
    assert is_comparability(clashes)
    assert last_end(clashes, transitive_order(clashes), hours) == pytest.approx(longest)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_optimum_is_that_of_the_best_order(seed):
    edges = np.argwhere(np.triu(random_graph(seed)[0])).tolist() if seed % 2 else RING
    plant = plant_on_graph(seed, 5 + seed % 2, edges, max_units=1)
    plant = plant.replace({"products.P1.setup_time": 200, "horizon": 7000})
    design, best = gpdesign.solve(plant), least_cost(plant)
    assert (design.status, design.interruptions) == ("optimal", 0)
    assert design.objective == pytest.approx(best, rel=2e-5)
    model = gpdesign.formulate(plant)
    assert gpdesign.solve_gp(model.problem).objective == pytest.approx(best, rel=2e-5)
    assert model.solve().objective == pytest.approx(best, rel=2e-5)


def even_ring(**keys):
    """Five like products on fixed vessels, each taking 1,000 hours."""
    stage = {"cost_coefficient": 1, "cost_exponent": 1, "min_volume": 100, "max_volume": 100}
    products = {
        f"P{a}": {
            "demand": 1e5,
            **{key: {f"R{a}": 1, f"R{b}": 1} for key in ("size_factor", "processing_time")},
        }
        for a, b in RING
    }
    stages = {f"R{k}": stage for k in range(5)}
    return gpdesign.MultipurposePlant(stages=stages, products=products, **keys)


def test_a_ring_that_fits_only_with_interruptions_is_diagnosed_and_checked():
    plant, interrupted = even_ring(horizon=2600, uninterrupted=True), even_ring(horizon=2600)
    result = gpdesign.solve(plant)
    assert result.status == "infeasible"
    fixes = [fix.changes for fix in result.diagnosis.fixes]
    assert {"horizon": 3000} in fixes
    assert {"uninterrupted": False} in fixes
    faults = gpdesign.check(plant, gpdesign.solve(interrupted))
    assert "campaigns are uninterrupted" in faults[0].message
    assert gpdesign.capacity(plant).overall == pytest.approx(2600 / 3000 - 1)


def test_the_analyses_hold_the_order():
    plant = plant_on_graph(0, 5, RING).replace({"uninterrupted": True})
    design = gpdesign.solve(plant, gap=1e-8)
    found = gpdesign.sensitivity(plant, design)
    assert found.objective == pytest.approx(design.objective)
    swept = gpdesign.sweep(plant, {"horizon": [6006]}, gap=1e-8, workers=1).rows[0]
    rise = (swept["objective"] / design.objective - 1) / 1e-3
    assert found.elasticities["horizon"] == pytest.approx(rise, rel=1e-2)
    assert gpdesign.uniqueness(plant, design, best=2).designs[1].objective > design.objective


def test_a_search_that_is_stopped_keeps_a_valid_bound():
    plant = plant_on_graph(0, 5, RING).replace({"uninterrupted": True})
    best = gpdesign.solve(plant)
    for limit in range(1, best.nodes, 1 + best.nodes // 5):
        result = gpdesign.solve(plant, node_limit=limit)
        assert result.status != "infeasible"
        assert (result.bound or 0) <= best.objective <= (result.objective or np.inf) * (1 + 1e-5)
