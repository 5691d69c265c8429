"""A design for a service level keeps its promise, and a sweep of the level gives its price."""

import math

import pytest
from scipy.stats import norm

import gpdesign
from tests.analysis.plants import one_vessel, ring
from tests.plants import plant_on_graph, random_plant
from tests.support import CASES


def uncertain(plant, correlation):
    spreads = {f"products.{n}.demand_sd": 0.15 * each.demand for n, each in plant.products.items()}
    return plant.replace(spreads | {"service_level": 0.95, "demand_correlation": correlation})


def reference():
    if not (path := CASES / "plants" / "uncertain_demand.toml").exists():
        pytest.skip("the reference cases are not here")
    return gpdesign.load(path)


@pytest.mark.parametrize(
    ("make", "above"),
    [
        (reference, 0),
        (lambda: uncertain(random_plant(0, 3, 2), 0.6), 0),
        (lambda: uncertain(plant_on_graph(0, 4, ring(4)), 0.3), 0.004),
    ],
    ids=["uncertain_demand", "in series", "parallel campaigns"],
)
def test_correlated_samples_meet_demand_as_often_as_promised(make, above):
    plant, count = make(), 100_000
    found = gpdesign.sweep(plant, design=gpdesign.solve(plant, gap=1e-3), samples=count)
    error = 3 * math.sqrt(0.95 * 0.05 / count)
    assert 0.95 - error < found.probability < 0.95 + error + above
    negative = sum(norm.cdf(-each.demand / each.demand_sd) for each in plant.products.values())
    assert sum(found.impossible.values()) == pytest.approx(negative * count, abs=20)


def test_the_price_of_safety():
    plant, levels = uncertain(one_vessel(), 0), [0.5, 0.9, 0.99]
    found = gpdesign.sweep(plant, {"service_level": [*levels, 1]})
    (table,) = (each for each in found.tables() if each.title == "The price of safety")
    premiums = [row[table.columns.index("above the lowest level")] for row in table.rows]
    assert premiums[:3] == pytest.approx((1 + 0.15 * norm.ppf(levels)) ** 0.6 - 1, abs=1e-6)
    assert found.impossible == {"service_level": 1}
    assert gpdesign.plot(plant, found).axes[0].get_title("left") == "The price of safety"


def test_no_statement_speaks_of_a_probability_above_1():
    found = gpdesign.sensitivity(uncertain(one_vessel(), 0).replace({"service_level": 0.995}))
    assert found.statements["service_level"].startswith("1% less service level costs")
