"""Relaxed points of any design model side by side, against solves one at a time."""

import random

import cvxpy as cp
import pytest

import gpdesign
from gpdesign.analysis.sweeps import groups
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.engine.search import together
from gpdesign.multipurpose import model as merged
from gpdesign.plant.changes import validly_changed
from tests.analysis.plants import one_vessel
from tests.multiperiod.plants import growing_plant
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.real_plants import continuous_real_plant, real_multiperiod, with_setups
from tests.support import seeds

KEYS = {"horizon", "demand", "size_factor", "processing_time", "setup_time", "batch_cost"}
PLANTS = {
    "setups": lambda seed: with_setups(random_plant(seed, 3, 3)),
    "pumps": lambda seed: continuous_real_plant(seed, 3, 4),
    "tanks": lambda seed: with_tanks(random_plant(seed, 2, 3), seed, required=True),
    "parallel": lambda seed: with_setups(random_plant(seed, 5, 6, visits=2), setup_time=0),
    "periods": lambda seed: growing_plant(seed, 2, 3, 3, load=0.4),
}


def futures(plant, seed, count=3):
    """Of the inputs that the route can bind."""
    draw, study = random.Random(seed), PlantStudy(plant, relax=True)
    bindable = study.solver(study.options)._bindable[2]
    inputs = {p: v for p, v in plant.inputs().items() if p in bindable and KEYS & {*p.split(".")}}
    return [{p: v * draw.lognormvariate(0, 0.1) for p, v in inputs.items()} for _ in range(count)]


def assert_as_fresh(plant, points, found):
    for changes, row in zip(points, found.rows, strict=True):
        fresh = gpdesign.solve(plant.replace(changes), relax=True, gap=1e-8)
        assert row["status"] == fresh.status
        if fresh.has_solution:
            assert row["objective"] == pytest.approx(fresh.objective, rel=1e-7)
            assert row["bound"] <= fresh.objective + 1e-8 * abs(fresh.objective)


@pytest.fixture
def alone(monkeypatch):
    """The points that were left to a solve of their own."""
    points, solve = [], groups.solve_point
    monkeypatch.setattr(groups, "solve_point", lambda *a: points.append(a[2]) or solve(*a))
    return points


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", PLANTS)
def test_each_point_is_proved_together_and_is_what_a_fresh_solve_gives(name, seed, alone):
    points = futures(plant := PLANTS[name](seed), seed)
    assert PlantStudy(plant, relax=True).relaxations(points[0])
    found = gpdesign.sweep(plant, scenarios=points, relax=True, gap=1e-8)
    assert_as_fresh(plant, points, found)
    assert len(alone) == found["status"].count("infeasible")


@pytest.mark.parametrize("seed", seeds(2))
def test_a_multiperiod_plant_with_any_keys(seed):
    points = futures(plant := real_multiperiod(seed), seed, count=2)
    assert_as_fresh(plant, points, gpdesign.sweep(plant, scenarios=points, relax=True, gap=1e-8))


def test_horizon_rows_that_the_model_lacks_are_found(alone):
    ring = [(k, (k + 1) % 5) for k in range(5)]
    plant = with_setups(plant_on_graph(0, 13, ring), setup_time=0)
    # With two of its products all but gone, the row for the whole ring is not stated.
    points = [{f"products.{name}.demand": 2e5 for name in ("P1", "P2")}]
    plant = plant.replace(dict.fromkeys(points[0], 10))
    assert len(gpdesign.formulate(plant).horizon_constraints) == 13
    assert_as_fresh(plant, points, gpdesign.sweep(plant, scenarios=points, relax=True, gap=1e-8))
    assert not alone


def test_refused_and_infeasible_points_do_not_spoil_the_others(alone):
    plant = PLANTS["setups"](0).replace({"stages.R1.min_fill": 0.01})
    points = [{}, {"horizon": 100}, {"stages.R1.min_volume": 1e9}, {"stages.R1.min_fill": 1.001}]
    found = gpdesign.sweep(plant, scenarios=[*points, {"horizon": 7000}], relax=True)
    assert found["status"] == ["optimal", "infeasible", "failed", "failed", "optimal"]
    assert len(alone) == 3


def test_a_choice_that_relaxing_leaves_keeps_a_plant_off_this_route():
    plant = with_tanks(random_plant(0, 2, 3), 0)
    assert PlantStudy(plant, relax=True).relaxations(["horizon"]) is None


def test_a_path_that_stops_short_proves_nothing_and_loses_no_row(alone, monkeypatch):
    monkeypatch.setattr(together, "_MOST_STEPS", 4)
    monkeypatch.setattr(together, "_WORTH_JUDGING", 1e9)
    points = futures(plant := PLANTS["setups"](0), 0)
    assert_as_fresh(plant, points, gpdesign.sweep(plant, scenarios=points, relax=True, gap=1e-8))
    assert len(alone) == len(points)


def test_each_point_meets_the_independent_check(monkeypatch):
    def understated(*arguments, real=merged.design_from):
        design = real(*arguments)
        return design.model_copy(update={"objective": design.objective * (1 - 1e-6)})

    monkeypatch.setattr(merged, "design_from", understated)
    found = gpdesign.sweep(PLANTS["setups"](0), {"horizon": [6000, 7000]}, relax=True)
    assert found["status"] == ["failed", "failed"]


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", ["setups", "periods"])
def test_added_constraints_hold_and_have_their_elasticities(name, seed, alone):
    plant = PLANTS[name](seed)
    largest = max(each.volume for each in gpdesign.solve(plant, relax=True).stages.values())
    model, most = gpdesign.formulate(plant), cp.Parameter(pos=True, name="most", value=largest)
    model = model.with_constraints(model.volume <= most, cp.sum(model.volume) <= 2.7 * most)
    vary = {"most": [0.93 * largest, 2 * largest]}
    found = gpdesign.sweep(model, vary, relax=True, gap=1e-8)
    assert len(alone) < 2
    one_by_one = gpdesign.sweep(model, vary, relax=True, gap=1e-8, node_limit=9)
    assert found["status"] == one_by_one["status"]
    for column in found.columns:
        if column == "objective" or column.endswith("elasticity"):
            assert found[column] == pytest.approx(one_by_one[column], rel=1e-7, abs=1e-5)


def test_an_elasticity_at_a_kink_is_left_to_a_solve_of_its_own(alone):
    model = gpdesign.formulate(one_vessel(max_units=3))
    model = model.with_constraints(model.volume <= 1000, model.volume <= 1000)
    found = gpdesign.sweep(model, {"horizon": [6000]}, relax=True)
    assert (len(alone), found["constraints.0[0].elasticity"]) == (1, [0])


@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": float("inf")},
        {"products.P1.size_factor.R1": float("inf")},
        {"stages.R1.max_units": 1.5},
        {"stages.R1.min_volume": 1e9},
        {"service_level": 0.2},
    ],
)
def test_a_quick_copy_refuses_what_replace_refuses(changes):
    plant = random_plant(0, 2, 2)
    with pytest.raises(gpdesign.InputError, match=next(iter(changes))):
        validly_changed(plant, changes)
    fine = {"horizon": 5000, "products.P1.size_factor.R1": 3.0, "products.P1.demand": 9.0}
    assert validly_changed(plant, fine) == plant.replace(fine)
