"""The analyses on multiperiod plants and retrofits."""

import pytest

import gpdesign
from tests.analysis.peers import assert_fixes_work, assert_slopes_match
from tests.multiperiod.plants import growing_plant
from tests.retrofit.plants import odd_retrofit, random_retrofit
from tests.support import LONG_RUN, case, seeds

FAMILIES = {
    "periods": lambda seed: growing_plant(seed, 2, 2, 3, max_units=2),
    "profit": lambda seed: growing_plant(seed, 2, 2, 2, max_units=2, profit=0.8),
    "expansions": lambda seed: growing_plant(seed, 2, 2, 3, expansions=1, max_units=3),
    "retrofit": lambda seed: random_retrofit(seed, 2, 2, most_old=1, new_units=1),
}


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_derivatives_match_finite_differences(family, seed):
    found = assert_slopes_match(FAMILIES[family](seed), every=1 if LONG_RUN else 3)
    assert found.measure == ("derivative" if family in ("profit", "retrofit") else "elasticity")
    assert found.bottlenecks


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_uniqueness_agrees_with_the_design(family, seed):
    plant = FAMILIES[family](seed)
    design = gpdesign.solve(plant)
    found = gpdesign.uniqueness(plant, design, best=2)
    assert found.verdict != "undecided"
    assert found.convex or found.unique is not True
    assert found.solvers["clarabel"].agrees
    assert found.objective == pytest.approx(design.objective, rel=2e-5)
    assert found.designs[0].objective == pytest.approx(design.objective, rel=2e-5)


def test_profit_is_said_not_to_be_convex():
    found = gpdesign.uniqueness(case("two_local_optima")[0])
    assert (found.verdict, found.unique, found.convex) == ("not_convex", None, False)
    assert found.objective == pytest.approx(9438.98, abs=0.01)


def test_sales_that_cannot_move_leave_the_model_convex():
    plant = random_retrofit(0, 1, 2, tanks=False, most_old=1, new_units=1, load=0.1)
    plant = plant.replace({"products.P1.min_production": plant.products["P1"].max_production})
    found = gpdesign.uniqueness(plant, best=0)
    assert found.convex
    assert found.unique is not None
    assert found.solvers["clarabel"].agrees


@pytest.mark.parametrize("seed", seeds(1))
def test_periods_that_are_too_short_are_mended(seed):
    plant = growing_plant(seed, 2, 2, 3, expansions=1, max_units=2, load=2)
    assert " in T" in assert_fixes_work(plant).conflict


@pytest.mark.parametrize("seed", seeds(2))
def test_a_retrofit_that_cannot_make_its_minimum_is_mended(seed):
    plant = odd_retrofit(seed, most_units=2)
    plant = plant.replace({"products.P1.min_production": plant.products["P1"].max_production})
    while gpdesign.solve(plant, gap=0.1).has_solution:
        plant = plant.replace({"horizon": plant.horizon / 3})
    assert_fixes_work(plant)


def test_capacity_by_period():
    plant = growing_plant(0, 2, 2, 3, max_units=2)
    design = gpdesign.solve(plant)
    found = gpdesign.capacity(plant, design)
    assert found.overall == 0
    for period in design.periods:
        assert found.periods[period.name].overall == pytest.approx(
            4000 / period.hours - 1, abs=1e-6
        )


def test_capacity_of_a_retrofit_that_sells_all_it_can():
    plant = random_retrofit(0, 2, 2, tanks=False, most_old=1, new_units=0, load=0.2)
    plan = gpdesign.solve(plant)
    hours = sum(run.production / run.rate for run in plan.products.values())
    assert gpdesign.capacity(plant).overall == pytest.approx(6000 / hours - 1)
