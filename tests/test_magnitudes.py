"""Tolerances follow what they guard, so neither units nor extreme figures change a claim."""

import random

import pytest

import gpdesign
from gpdesign.retrofit.presolve import with_useful_volumes
from scheduling import CyclicProblem, CyclicSchedule
from tests.magnitudes import in_random_units, loosened, with_a_tiny_product
from tests.multiperiod.plants import odd_plant as odd_multiperiod
from tests.plants import odd_plant as odd_multipurpose
from tests.real_plants import real_multiperiod, real_plant
from tests.retrofit.plants import odd_retrofit
from tests.scheduling.cyclic.plants import odd_plant as odd_cyclic
from tests.scheduling.network.networks import in_other_units, random_network
from tests.support import seeds

GENERATORS = {
    "multipurpose": odd_multipurpose,
    "multiperiod": odd_multiperiod,
    "real keys": real_plant,
    "real keys by period": real_multiperiod,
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
@pytest.mark.parametrize("seed", seeds(5))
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


@pytest.mark.parametrize("seed", seeds(3))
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


def one_line(longest, transition, cost=20000, **product):
    rates = {"min_rate": {"S": 1}, "max_rate": {"S": 1}}
    return CyclicProblem(
        stages=["S"],
        max_cycle_time=longest,
        products={"A": rates | product},
        transition_time={"S": {"A": {"A": transition}}},
        transition_cost={"A": {"A": cost}},
    )


def at_rates(least, most, **by_stage):
    return {
        key: {"S": value}
        for key, value in (by_stage | {"min_rate": least, "max_rate": most}).items()
    }


WIDE = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 250, "max_volume": 10000}
EXTREMES = {
    "a short transition": (one_line(1e9, 0.25, price=100, holding_cost=1), {}, 99.875),
    "a transition that the run would swallow": (
        one_line(
            1e10,
            10,
            price=360,
            feed_cost=50,
            holding_cost=0.1,
            **at_rates(0.5, 10, yield_constant=10, operating_cost=5),
        ),
        {},
        1318.34,
    ),
    "a holding cost that rests on the transition": (
        one_line(
            1e10,
            10,
            0,
            price=360,
            feed_cost=60,
            holding_cost=0.08,
            **at_rates(0.49, 980, yield_constant=100),
        ),
        {},
        19761.04,
    ),
    "a product not worth making": (
        one_line(1e6, 0, 0, price=300, holding_cost=2, **at_rates(2, 2, operating_cost=20000)),
        {},
        0,
    ),
    "a tiny last campaign": (
        gpdesign.MultipurposePlant.from_arrays(
            horizon=6000,
            demand=[400000, 2],
            size_factor=[[2], [2]],
            processing_time=[[8], [4]],
            **WIDE,
        ),
        {},
        16396.75,
    ),
    "a vast max_volume": (
        gpdesign.RetrofitPlant(
            horizon=6000,
            stages={"S": {"volume_cost": 10, "max_volume": 1e9, "max_new_units": 1}},
            products={
                "P": {
                    "size_factor": {"S": 1},
                    "processing_time": {"S": 20},
                    "profit": 1,
                    "max_production": 2e5,
                }
            },
        ),
        {"method": "hull"},
        193333.33,
    ),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_an_extreme_plant_has_its_value_by_hand(name):
    plant, options, value = EXTREMES[name]
    result = gpdesign.solve(plant, node_limit=500, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-5))


def test_the_check_sees_a_transition_swallowed_by_a_long_cycle():
    problem = one_line(1e10, 10, price=100)
    data = gpdesign.solve(problem).to_dict()
    data["runs"][0] |= {"length": 1e10, "amount": 1e10}
    faults = gpdesign.check(problem, CyclicSchedule.from_dict(data))
    assert "needs 10 more time than the cycle has" in faults[0].message


@pytest.mark.parametrize("seed", seeds(4))
def test_lowering_loose_volumes_loses_no_retrofit(seed):
    plant = loosened(odd_retrofit(seed), random.Random(seed))
    assert_no_claim_is_refuted(gpdesign.solve(with_useful_volumes(plant)), gpdesign.solve(plant))
