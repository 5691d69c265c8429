"""Setup times, catalogues and a budget."""

import math
from itertools import product

import numpy as np
import pytest

import gpdesign
from gpdesign.plant.records import Recipe
from gpdesign.retrofit.operation.setups import worth_setting_up
from tests.retrofit import brute
from tests.retrofit.plants import odd_retrofit, random_retrofit, with_real_keys
from tests.retrofit.support import near
from tests.support import example, seeds

PLANT = example("retrofit")
SIZES = {
    "stages.reactor.min_volume": 0,
    "stages.reactor.max_volume": None,
    "stages.reactor.standard_volumes": [1000, 2500, 4000],
}


@pytest.mark.parametrize("seed", seeds(24))
def test_equals_enumeration(seed):
    plant = with_real_keys(odd_retrofit(seed, fixed_sizes=True), seed)
    plan, best = gpdesign.solve(plant), brute.best_profit(plant)
    if best == -math.inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.objective) == ("optimal", near(best))
        assert plan.bound >= best - 1e-6


@pytest.mark.parametrize("seed", seeds(8))
def test_no_grid_of_volumes_beats_the_bound(seed):
    plant = with_real_keys(odd_retrofit(seed, most_units=2), seed)
    plan, best = gpdesign.solve(plant), brute.best_profit(plant, 7 - 2 * len(plant.stages) + 1)
    assert plan.status in ("optimal", "infeasible")
    assert best == -math.inf or plan.bound >= best - 1e-6


@pytest.mark.parametrize("seed", seeds(30))
def test_the_setups_chosen_are_the_best_of_all_sets(seed):
    rng = np.random.default_rng(seed)
    worth, longest = rng.choice([0, 1, 1.1, 2, 5], 7), rng.uniform(1, 40, 7)
    setups = rng.choice([0, 3, 10, 70], 7)

    def earned(made):
        left, total = 60 - setups @ made, 0
        for at in np.argsort(-worth):
            run = min(longest[at] * made[at], max(left, 0))
            left, total = left - run, total + run * worth[at]
        return total

    best = max(earned(np.array(made)) for made in product((0, 1), repeat=7))
    assert earned(worth_setting_up(worth, longest, setups, 60)) == pytest.approx(best)


@pytest.mark.parametrize("spread", [0, 13_000])
def test_many_grades_of_one_product_are_proved(spread):
    data = random_retrofit(3, 1, 2).to_dict()
    markets = 130_000 + spread * np.random.default_rng(0).random(30)
    grades = {
        f"P{i}": data["products"]["P1"] | {"max_production": most, "setup_time": 60}
        for i, most in enumerate(markets.tolist())
    }
    plant = gpdesign.RetrofitPlant.from_dict(data | {"products": grades})
    assert gpdesign.solve(plant, node_limit=300).status == "optimal"


def test_only_a_product_that_is_made_takes_its_setup():
    setups = {"products.pigment.setup_time": 100, "products.resin.setup_time": 5000}
    plan = gpdesign.solve(PLANT.replace(setups))
    pigment, resin = plan.products["pigment"], plan.products["resin"]
    assert (resin.production, resin.hours, resin.setup_time) == (0, 0, 0)
    assert pigment.hours == pytest.approx(100 + pigment.production / pigment.rate)
    assert "setup" in plan.summary()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"products.pigment.setup_time": 10}, "horizon"),
        ({"max_investment": 1000}, "max_investment"),
        (
            {"storage.crystalliser.max_volume": None, "storage.crystalliser.standard_volumes": [9]},
            "not one of the standard_volumes",
        ),
    ],
)
def test_the_check_knows_each_key(changes, words):
    faults = gpdesign.check(PLANT.replace(changes), gpdesign.solve(PLANT))
    assert words in " ".join(map(str, faults))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stages.dryer.standard_volumes": [1000]}, "dryer.max_volume: cannot go with standard"),
        (SIZES | {"stages.reactor.min_volume": 5}, "reactor.min_volume: cannot go with standard"),
        (SIZES | {"stages.reactor.standard_volumes": []}, "standard_volumes: is empty"),
        ({"products.resin.setup_time": -1}, "resin.setup_time"),
        ({"max_investment": -1}, "max_investment"),
    ],
)
def test_bad_input_names_its_key(changes, words):
    with pytest.raises(gpdesign.InputError, match=words):
        PLANT.replace(changes)


def test_a_retrofit_takes_no_key_that_it_would_ignore():
    """A key added to the shared recipe must be built into the retrofit, or refused by it."""
    assert set(Recipe.model_fields) == {"size_factor", "processing_time"}
    for path in ("whole_batches", "products.resin.batch_cost", "stages.dryer.min_fill"):
        with pytest.raises(gpdesign.InputError, match=path.rpartition(".")[2]):
            PLANT.replace({path: 1})


REAL = PLANT.replace(
    SIZES
    | {"products.pigment.setup_time": 100, "products.additive.setup_time": 40}
    | {"stages.reactor.fixed_cost": 0, "stages.reactor.volume_cost": 10, "max_investment": 42_000}
)


def test_sensitivities_to_the_keys_match_differences():
    plan, found, inputs = gpdesign.solve(REAL), gpdesign.sensitivity(REAL), REAL.inputs()
    place = SIZES["stages.reactor.standard_volumes"].index(plan.stages["reactor"].bought["new1"])
    size = f"stages.reactor.standard_volumes.{place}"
    for path in ("products.pigment.setup_time", "max_investment", size):
        step = inputs[path] * 1e-4
        moved = gpdesign.solve(REAL.replace({path: inputs[path] + step}), gap=1e-9).objective
        assert moved != pytest.approx(plan.objective, rel=1e-8)
        assert found.derivatives[path] * step == pytest.approx(moved - plan.objective, rel=5e-3)


def test_each_size_from_a_catalogue_is_a_plan_of_its_own():
    stage = {"max_new_units": 1, "standard_volumes": [1, 2, 3], "volume_cost": 10}
    recipe = {"size_factor": {"S": 1}, "processing_time": {"S": 1}}
    products = {"P": recipe | {"profit": 1, "max_production": 200}}
    plant = gpdesign.RetrofitPlant(horizon=100, stages={"S": stage}, products=products)
    found = gpdesign.uniqueness(plant, integer=True, best=3)
    ranked = [(each.choices["stages.S.bought.new1"], each.objective) for each in found.designs]
    assert ranked == [(2, 180), (3, 170), (1, 90)]
    assert found.ranges["stages.S.bought.new1"] == pytest.approx([2, 2])


def test_setups_do_not_grow_with_the_demand():
    plant = REAL.replace({"horizon": 40_000})
    plan = gpdesign.solve(plant)
    running = sum(run.hours for run in plan.products.values()) - 140
    assert gpdesign.capacity(plant, plan).overall == pytest.approx((40_000 - 140) / running - 1)


def test_a_budget_that_is_too_small_is_named_with_the_least_that_will_do():
    plant = PLANT.replace({"products.pigment.min_production": 1e6, "max_investment": 1000})
    diagnosis = gpdesign.solve(plant).diagnosis
    assert "max_investment is 1,000" in diagnosis.conflict
    money, time = (fix.changes for fix in diagnosis.fixes)
    assert gpdesign.solve(plant.replace(money)).status == "optimal"
    assert gpdesign.solve(plant.replace(time)).status == "optimal"
    less = {"max_investment": 0.999 * money["max_investment"]}
    assert gpdesign.solve(plant.replace(less)).status == "infeasible"


def test_the_keys_reach_sweeps_workbooks_and_reports(tmp_path):
    budgets = [0, 20_000, 42_000]
    rows = gpdesign.sweep(REAL, {"max_investment": budgets}, workers=1, switches=False).rows
    plans = [gpdesign.solve(REAL.replace({"max_investment": each})) for each in budgets]
    assert [row["objective"] for row in rows] == [near(plan.objective) for plan in plans]
    assert plans[0].objective < plans[1].objective < plans[2].objective
    for name in ("plant.xlsx", "plant.toml"):
        gpdesign.save(REAL, tmp_path / name)
        assert gpdesign.load(tmp_path / name) == REAL
    gpdesign.save_report(REAL, plans[2], tmp_path / "plan.html")
    assert "of which setup" in (tmp_path / "plan.html").read_text()
