"""Design for uncertain demand."""

from statistics import NormalDist

import numpy as np
import pytest
from scipy.optimize import minimize

import gpdesign
from gpdesign.multipurpose import horizon_constraints
from tests.plants import plant_on_graph, random_plant
from tests.support import example, seeds

YEARS = 100_000


def uncertain(plant, level, correlation, spread=0.15):
    spreads = {f"products.{n}.demand_sd": spread * p.demand for n, p in plant.products.items()}
    return plant.replace(spreads | {"service_level": level, "demand_correlation": correlation})


def share_of_years_met(plant, design):
    rho, products, runs = (
        plant.demand_correlation,
        plant.products.values(),
        design.products.values(),
    )
    spreads = np.array([each.demand_sd for each in products])
    covariance = np.outer(spreads, spreads) * (rho + (1 - rho) * np.eye(len(spreads)))
    draws = np.random.default_rng(1).multivariate_normal(0 * spreads, covariance, YEARS)
    hours = [run.hours for run in runs] + draws * [run.cycle_time / run.batch_size for run in runs]
    rows = [[row.weights.get(n, 0) for n in plant.products] for row in horizon_constraints(plant)]
    return np.mean((hours @ np.transpose(rows)).max(axis=1) <= plant.horizon)


PLANTS = {
    "one at a time": random_plant(0, 3, 3),
    "two rows": example("multipurpose"),
    "a ring": plant_on_graph(0, 5, [(k, (k + 1) % 5) for k in range(5)]),
    "setups": plant_on_graph(1, 4, [(0, 1), (1, 2), (2, 3)]).replace(
        {"products.P2.setup_time": 300}
    ),
}


@pytest.mark.parametrize("seed", seeds(6))
def test_a_design_meets_all_demands_as_often_as_it_should(seed):
    name = list(PLANTS)[seed % len(PLANTS)]
    level, correlation = [(0.95, 0.3), (0.995, 1), (0.7, 0), (0.9, 0.6), (0.99, 0)][seed % 5]
    plant = uncertain(PLANTS[name], level, correlation, spread=0.1)
    design = gpdesign.solve(plant)
    error = 4 * (level * (1 - level) / YEARS) ** 0.5
    assert share_of_years_met(plant, design) == pytest.approx(level, abs=error)
    assert design.status == "optimal" or (design.stop, name != "one at a time") == (
        "method_exhausted",
        True,
    )


def test_two_separate_lines_share_the_risk_as_is_cheapest():
    plant = uncertain(plant_on_graph(0, 2, [], max_units=1), 0.9, 0)
    usual = [
        each.cost for each in gpdesign.solve(plant.replace({"service_level": None})).stages.values()
    ]

    def cost(first):
        margins = (1 + 0.15 * NormalDist().inv_cdf(level) for level in (first[0], 0.9 / first[0]))
        return sum(each * margin**0.6 for each, margin in zip(usual, margins, strict=True))

    design, best = (
        gpdesign.solve(plant),
        minimize(cost, [0.95], bounds=[(0.901, 0.999)], method="Powell"),
    )
    assert (design.status, design.objective) == ("feasible", pytest.approx(best.fun, rel=1e-4))
    assert design.bound == pytest.approx(sum(usual) * (1 + 0.15 * 1.2815516) ** 0.6, rel=1e-5)


def test_the_check_catches_a_design_that_reaches_the_level_only_row_by_row():
    plant = uncertain(plant_on_graph(0, 3, [], max_units=1), 0.9, 0)
    each_alone = gpdesign.solve(plant.replace({"demand_correlation": 1}))
    assert "simulated years" in gpdesign.check(plant, each_alone)[0].message
    serial = uncertain(PLANTS["one at a time"], 0.9, 0)
    faults = gpdesign.check(serial.replace({"service_level": 0.901}), gpdesign.solve(serial))
    assert [fault.path for fault in faults] == ["service_level"]


@pytest.mark.parametrize("name", ["one at a time", "two rows"])
def test_a_sweep_draws_the_price_of_safety_and_the_sensitivity_is_its_slope(name):
    plant = uncertain(PLANTS[name], 0.9, 0.2, spread=0.08)
    rows = gpdesign.sweep(plant, {"service_level": [0.5, 0.895, 0.905, 0.99]}, workers=1).rows
    costs = [row["objective"] for row in rows]
    assert costs == sorted(set(costs))
    slope = gpdesign.sensitivity(plant).derivatives["service_level"]
    assert slope == pytest.approx((costs[2] - costs[1]) / 0.01, rel=0.05)
    assert gpdesign.capacity(plant).overall == pytest.approx(0, abs=1e-4)
    assert gpdesign.uniqueness(plant).has_answer


def test_a_level_out_of_reach_is_diagnosed():
    plant = uncertain(PLANTS["one at a time"], 0.999999, 0.2, spread=3)
    result = gpdesign.solve(plant)
    assert result.status == "infeasible"
    (fix,) = (fix for fix in result.diagnosis.fixes if "service_level" in fix.changes)
    assert gpdesign.solve(plant.replace(fix.changes)).has_solution


def test_a_spread_without_a_level_is_remarked_on():
    plant = example("multipurpose").replace({"products.A.demand_sd": 1e4})
    assert "ignores demand_sd" in " ".join(gpdesign.solve(plant).notes)
