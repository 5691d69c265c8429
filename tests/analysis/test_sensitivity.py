import math

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from tests.analysis.peers import assert_slopes_match
from tests.analysis.plants import FAMILIES, one_vessel, ring
from tests.plants import plant_on_graph, random_plant
from tests.support import LONG_RUN, case, seeds


def test_seven_products():
    plant, _ = case("seven_products")
    found = gpdesign.sensitivity(plant)
    demands = [found.elasticities[f"products.{name}.demand"] for name in "ABCDEFG"]
    assert found.elasticities["horizon"] == pytest.approx(-0.6)
    expected = [0.0749, 0.0875, 0.1132, 0.1385, 0.0611, 0.0730, 0.0519]
    assert demands == pytest.approx(expected, abs=1e-4)
    assert found.statements["products.D.demand"] == "1% more demand for D costs 0.14% more"
    assert found.bottlenecks["D"].cycle_time == ("R5",)
    assert found.horizons["T_A + T_C + T_G <= H"].up == pytest.approx(-0.2149, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_elasticities_match_finite_differences(family, seed):
    plant = FAMILIES[family](seed)
    found = assert_slopes_match(plant, every=1 if LONG_RUN else 2, first=len(family))
    assert found.elasticities.keys() == plant.inputs().keys()


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES if LONG_RUN else ["odd cycle", "in phase"])
def test_relaxed_elasticities_match_finite_differences(family, seed):
    assert_slopes_match(FAMILIES[family](seed), relax=True, every=1 if LONG_RUN else 3)


def test_one_vessel_by_hand():
    found = gpdesign.sensitivity(one_vessel())
    assert found.elasticities == pytest.approx(
        dict.fromkeys(found.elasticities, 0)
        | {
            "stages.R1.cost_exponent": 0.6 * math.log(2000),
            "stages.R1.cost_coefficient": 1,
            "horizon": -0.6,
            "products.A.demand": 0.6,
            "products.A.size_factor.R1": 0.6,
            "products.A.processing_time.R1": 0.6,
        },
        rel=1e-6,
    )
    weights = [abs(it) for path, it in found.elasticities.items() if path not in found.exponents]
    assert weights == pytest.approx(sorted(weights, reverse=True))
    assert found.derivatives["horizon"] == pytest.approx(-0.6 * found.objective / 6000)
    assert not found.kinks


def test_kink_where_the_vessel_is_just_at_its_least():
    found = gpdesign.sensitivity(one_vessel(min_volume=2000))
    assert found.kinks["products.A.demand"].to_dict() == pytest.approx({"down": 0, "up": 0.6})
    assert found.kinks["horizon"].to_dict() == pytest.approx({"down": -0.6, "up": 0})
    assert found.statements["horizon"] == "1% less horizon costs 0.6% more"


def test_a_side_without_solutions_is_none():
    found = gpdesign.sensitivity(one_vessel(max_volume=2000, max_units=1))
    assert found.kinks["products.A.demand"].up is None
    assert found.elasticities["products.A.demand"] == pytest.approx(0.6)


def test_kink_in_an_exponent_that_the_optima_do_not_agree_on():
    found = gpdesign.sensitivity(one_vessel(cost_exponent=1), relax=True)
    sides = {"down": math.log(2000), "up": math.log(2000 / 3)}
    assert found.kinks["stages.R1.cost_exponent"].to_dict() == pytest.approx(sides, rel=1e-5)


def test_relaxed_unit_limit_has_an_elasticity():
    found = gpdesign.sensitivity(one_vessel(cost_exponent=1.2), relax=True)
    assert found.elasticities["stages.R1.max_units"] == pytest.approx(-0.2)


def test_kink_from_a_horizon_row_that_no_search_needed():
    # All batches are at their limits but one, whose hours fill a clique and the odd cycle at once.
    plant = plant_on_graph(0, 5, ring(5), max_units=1)
    changes = {}
    for name, share in zip(plant.products, [0.5, 0.5, 0.3, 0.4, 0.3], strict=True):
        product = plant.products[name]
        changes[f"products.{name}.demand"] = share * 6000 * 100 / 5
        changes[f"products.{name}.max_batch"] = None if name == "P1" else 100
        changes[f"products.{name}.min_batch"] = None if name == "P1" else 100
        for stage in product.size_factor:
            changes[f"products.{name}.processing_time.{stage}"] = 5
            changes[f"products.{name}.size_factor.{stage}"] = 4 if name == "P1" else 2
    kink = gpdesign.sensitivity(plant.replace(changes)).kinks["products.P4.demand"]
    assert kink.down == 0
    assert kink.up > 0.1
    assert_slopes_match(plant.replace(changes), every=7)


def test_same_in_other_units():
    plant = random_plant(3, 3, 3)
    scaled = plant.replace(
        {
            path: value * (3600 if "time" in path or path == "horizon" else 1e-6)
            for path, value in plant.inputs().items()
            if "time" in path or path == "horizon" or "coefficient" in path
        }
    )
    expected = gpdesign.sensitivity(plant).elasticities
    assert gpdesign.sensitivity(scaled).elasticities == pytest.approx(expected, abs=1e-6)


def test_own_geometric_program():
    x = cp.Variable(2, pos=True, name="x")
    area, power = cp.Parameter(pos=True, value=4, name="area"), cp.Parameter(value=2, name="power")
    power.attributes["pos"] = True
    problem = cp.Problem(cp.Minimize(x[0] ** power + x[1]), [area <= cp.prod(x), x <= 100])
    found = gpdesign.sensitivity(problem)
    expected = {"area": 2 / 3, "constraints.0": -2 / 3, "power": 2 / 3 * math.log(2 ** (1 / 3))}
    expected |= {"constraints.1[0]": 0, "constraints.1[1]": 0}
    assert found.elasticities == pytest.approx(expected, rel=1e-5)
    assert (power.value, x.value) == (2, None)


def test_objective_below_zero_has_plain_derivatives():
    x, price = cp.Variable(name="x"), cp.Parameter(value=np.e**2, name="price")
    fee = cp.Parameter(value=0.0, name="fee")
    found = gpdesign.sensitivity(cp.Problem(cp.Minimize(cp.exp(x) - price * x + 3 * fee), [x <= 9]))
    assert found.objective < 0
    assert found.elasticities is None
    assert found.derivatives == pytest.approx({"price": -2, "fee": 3}, rel=1e-5)
