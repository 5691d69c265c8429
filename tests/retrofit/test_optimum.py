import math

import pytest

import gpdesign
from gpdesign.retrofit.search import run as search
from tests.retrofit import brute
from tests.retrofit.plants import odd_retrofit, random_retrofit, with_real_keys
from tests.retrofit.support import assert_no_dispute, by_the_engine_alone, near
from tests.support import case, example, seeds

CASES = ("2x2", "4x4", "buys_tank", "sells_unit", "4x4_tanks")


@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name):
    plant, expected = case(f"retrofit_{name}")
    plan = gpdesign.solve(plant)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(expected["computed"], rel=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_reference_cases_by_the_hull_model(name):
    plant, expected = case(f"retrofit_{name}")
    plan = gpdesign.solve(plant, method="hull")
    assert plan.status == "optimal"
    assert plan.objective == near(expected["computed"])


@pytest.mark.parametrize("seed", seeds(30))
def test_equals_brute_force_over_configurations(seed):
    plant = odd_retrofit(seed, fixed_sizes=True)
    plan, profits = gpdesign.solve(plant), brute.profits(plant)
    best = max(profits.values())
    if best == -math.inf:
        assert plan.status == "infeasible"
        return
    assert plan.status == "optimal"
    assert plan.objective == near(best)
    assert plan.bound >= best - 1e-6
    as_it_is = profits.get((((), 0),) * (len(plant.stages) + len(plant.storage)), -math.inf)
    assert plan.baseline == (None if as_it_is == -math.inf else near(as_it_is))


@pytest.mark.parametrize("seed", seeds(25))
def test_no_grid_of_volumes_beats_the_bound(seed):
    plant = odd_retrofit(seed)
    plan, best = gpdesign.solve(plant), brute.best_profit(plant, 4 if len(plant.stages) < 3 else 1)
    if best == -math.inf:
        assert plan.status == "infeasible"
    else:
        assert plan.status == "optimal"
        assert plan.bound >= best - 1e-6


@pytest.mark.parametrize("seed", seeds(10))
def test_the_methods_agree_with_the_engine_alone(seed):
    plant = with_real_keys(odd_retrofit(seed), seed) if seed % 2 else odd_retrofit(seed)
    plan, hull = gpdesign.solve(plant), gpdesign.solve(plant, method="hull")
    assert hull.status == plan.status
    assert_no_dispute(plan, hull)
    assert_no_dispute(plan, by_the_engine_alone(gpdesign.formulate(plant)))


@pytest.mark.parametrize("seed", seeds(4))
def test_more_freedom_never_lowers_the_profit(seed):
    free = random_retrofit(seed, 2, 3, load=3)
    no_sales = {path: 0 for path in free.inputs() if path.endswith("resale_value")}
    fewer = {f"stages.{name}.max_new_units": 1 for name in free.stages}
    plan = gpdesign.solve(free)
    for changes in ({"storage": {}}, no_sales, fewer, {"stages.S1.max_in_phase": 1}):
        assert gpdesign.solve(free.replace(changes)).objective <= plan.bound + 1e-6
    assert plan.status == "optimal"
    assert plan.gain >= 0


@pytest.mark.parametrize("seed", seeds(3))
def test_neither_budgets_nor_the_order_of_search_change_the_answer(seed, monkeypatch):
    plant = random_retrofit(seed, 3, 3, load=3)
    expected = gpdesign.solve(plant).objective
    monkeypatch.setattr(search, "_WORTH_BUDGETS", math.inf)
    monkeypatch.setattr(search, "_MEMORY", 0)
    plan = gpdesign.solve(plant)
    assert (plan.status, plan.objective) == ("optimal", near(expected))


def one_stage(stage, horizon=100, **product):
    recipe = {"size_factor": {"S": 1}, "processing_time": {"S": 1}, "profit": 1}
    return gpdesign.RetrofitPlant(
        horizon=horizon, stages={"S": stage}, products={"P": recipe | product}
    )


def test_an_optimum_between_kinks_is_found():
    # A frees hours for B, whose own rate is fixed by T: the profit is c - 1e6 / V - V.
    plant = gpdesign.RetrofitPlant(
        horizon=1e4,
        stages={
            "S": {"max_new_units": 1, "max_volume": 5000, "volume_cost": 1},
            "T": {"existing": {"u": {"volume": 1}}},
        },
        products={
            name: {
                "profit": profit,
                "max_production": 1e6,
                "size_factor": {"S": in_s, "T": in_t},
                "processing_time": {"S": 1, "T": 1},
            }
            for name, profit, in_s, in_t in (("A", 1, 1, 1e-4), ("B", 1, 1, 1))
        },
    )
    plan = gpdesign.solve(plant)
    assert plan.objective == pytest.approx(1e6 + 1e4 - 2000, rel=1e-8)
    assert plan.stages["S"].bought["new1"] == pytest.approx(1000, rel=2e-3)


def test_a_unit_may_stay_idle_where_it_cannot_join_a_group():
    units = {"large": {"volume": 10}, "small": {"volume": 1}}
    plan = gpdesign.solve(one_stage({"existing": units, "max_in_phase": 1}, max_production=1e9))
    assert plan.objective == pytest.approx(1000)
    assert plan.products["P"].configuration["S"] == "(large)"
    assert set(plan.stages["S"].kept) == set(units)


def test_a_stage_keeps_one_unit_even_if_selling_all_would_pay():
    units = {name: {"volume": 1, "resale_value": value} for name, value in (("a", 900), ("b", 800))}
    plan = gpdesign.solve(one_stage({"existing": units}, max_production=1e9))
    assert (list(plan.stages["S"].sold), plan.objective) == (["a"], pytest.approx(1000))


@pytest.mark.parametrize("method", ["equipment", "hull"])
@pytest.mark.parametrize(("spare", "status"), [(1e-6, "optimal"), (-1e-6, "infeasible")])
def test_a_horizon_at_the_edge_of_feasibility(method, spare, status):
    stage = {"max_new_units": 2, "max_volume": 5, "fixed_cost": 3, "volume_cost": 200}
    plant = one_stage(stage, 100 * (1 + spare), min_production=1000, max_production=1000)
    plan = gpdesign.solve(plant, method=method)
    assert plan.status == status
    if status == "optimal":
        assert (plan.objective, plan.baseline) == (near(1000 - 6 - 2000), None)


def test_a_profit_of_nothing_is_proved():
    plan = gpdesign.solve(one_stage({"existing": {"u": {"volume": 1}}}, max_production=0))
    assert (plan.status, plan.objective, plan.gain) == ("optimal", 0, 0)


@pytest.mark.parametrize("method", ["equipment", "hull"])
@pytest.mark.parametrize("most", [4000, 1e9])
def test_a_plant_that_is_not_worth_any_volume_is_proved(most, method):
    stage = {"max_new_units": 1, "max_volume": most, "volume_cost": 25}
    plant = one_stage(stage, 6000 / 18.4, profit=0.07, max_production=4e5 / 3)
    plan = gpdesign.solve(plant, method=method, node_limit=200)
    assert (plan.status, plan.objective) == ("optimal", near(0))


def test_identical_products_and_units():
    data = random_retrofit(3, 1, 2).to_dict()
    data["stages"]["S1"]["existing"] = {k: {"volume": 900, "resale_value": 3e4} for k in "abc"}
    whole = gpdesign.RetrofitPlant.from_dict(data)
    third = data["products"]["P1"] | {"max_production": whole.products["P1"].max_production / 3}
    split = whole.replace({"products": dict.fromkeys("ABC", third)})
    assert gpdesign.solve(split).objective == near(gpdesign.solve(whole).objective)


def test_the_example_reads_as_a_plan():
    plan = gpdesign.solve(example("retrofit"))
    assert list(plan.stages["crystalliser"].sold) == ["C2"]
    assert list(plan.storage["crystalliser"].bought) == ["new1"]
    assert plan.gain == pytest.approx(plan.objective - plan.baseline)
    for words in ("sell", "buy", "(R1)+(R2)", "(R1,R2)", "volume of reactor", "Gain over"):
        assert words in plan.summary()
