"""Tolerances follow what they guard, so neither units nor extreme figures change a claim."""

import random

import pytest

import gpdesign
from tests.magnitudes import in_random_units, loosened, with_a_tiny_product
from tests.multiperiod.plants import odd_plant as odd_multiperiod
from tests.plants import odd_plant as odd_multipurpose
from tests.retrofit.plants import odd_retrofit
from tests.scheduling.cyclic.plants import odd_plant as odd_cyclic
from tests.scheduling.network.networks import in_other_units, random_network
from tests.support import seeds

GENERATORS = {
    "multipurpose": odd_multipurpose,
    "multiperiod": odd_multiperiod,
    "retrofit": odd_retrofit,
    "cyclic": lambda seed: odd_cyclic(seed, most_products=3, most_stages=2),
}


def assert_no_claim_is_refuted(result, witness, factor=1.0):
    """`witness` is the result for a plant whose solutions, times `factor`, this one has too."""
    if witness.has_solution:
        assert result.status != "infeasible"
    if witness.has_solution and result.bound is not None:
        sign = 1 if result.kind in ("multipurpose", "multiperiod") else -1
        size = max(abs(witness.objective), getattr(witness, "investment", 0), 1)
        assert sign * (result.bound / factor - witness.objective) <= 1e-6 * size


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("kind", GENERATORS)
def test_units_loose_limits_and_a_tiny_product(kind, seed, record_property):
    draw, plant = random.Random(f"{kind} {seed}"), GENERATORS[kind](seed)
    if draw.random() < 0.5:
        plant = with_a_tiny_product(plant, draw)
    loose = loosened(plant, draw) if draw.random() < 0.6 else plant
    converted, factor = in_random_units(loose, draw)
    results = [gpdesign.solve(each, node_limit=3000) for each in (plant, loose, converted)]
    record_property("stops", " ".join(each.stop for each in results))
    assert results[0].stop == "proved"
    assert_no_claim_is_refuted(results[1], results[0])
    assert_no_claim_is_refuted(results[2], results[0], factor)
    assert_no_claim_is_refuted(results[2], results[1], factor)
    assert_no_claim_is_refuted(results[1], results[2], 1 / factor)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_network_in_other_units_with_loose_limits(seed):
    draw, problem = random.Random(seed), random_network(seed)
    limits = [path for path in problem.inputs() if path.endswith(("max_batch", "capacity"))]
    loose = problem.replace({path: 1e9 for path in limits if draw.random() < 0.3})
    time, amount, money = (
        draw.choice([1 / 24, 3600]),
        draw.choice([1e-6, 1e3]),
        draw.choice([1e-6, 100]),
    )
    first = gpdesign.solve(problem, node_limit=300)
    second = gpdesign.solve(in_other_units(loose, time, amount, money), node_limit=300)
    assert not (first.has_solution and second.status == "infeasible")
    if first.has_solution and second.bound is not None:
        sign, factor = (1, time) if problem.objective == "makespan" else (-1, money)
        assert sign * (second.bound / factor - first.objective) <= 1e-5 * (1 + abs(first.objective))
