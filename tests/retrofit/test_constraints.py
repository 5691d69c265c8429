"""Constraints added to the CVXPY model, above all those that force a worse plan."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from tests.retrofit import brute
from tests.retrofit.plants import odd_retrofit, random_retrofit, with_real_keys
from tests.retrofit.support import assert_no_dispute, by_the_engine_alone, near
from tests.support import case, example, seeds

PLANT = example("retrofit")


def solved(plant, rule, **options):
    model = gpdesign.formulate(plant)
    return model.with_constraints(rule(model)).solve(**options)


def assert_is(plan, best):
    if best == -math.inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.objective) == ("optimal", near(best))


@pytest.mark.parametrize("name", ["2x2", "4x4", "buys_tank", "sells_unit", "4x4_tanks"])
def test_a_budget_that_binds_agrees_with_the_key(name):
    plant, expected = case(f"retrofit_{name}")
    budget = 0.9 * gpdesign.solve(plant).purchases
    plan = solved(plant, lambda model: model.purchases <= budget, node_limit=200)
    assert_is(plan, gpdesign.solve(plant.replace({"max_investment": budget})).objective)
    assert plan.purchases <= budget * (1 + 1e-8)
    assert plan.objective < expected["computed"]


@pytest.mark.parametrize("seed", seeds(3))
def test_a_budget_equals_enumeration(seed):
    plant = with_real_keys(odd_retrofit(seed, fixed_sizes=True), seed)
    budget = 30_000 * (1 + seed % 5)
    plan = solved(plant.replace({"max_investment": None}), lambda it: it.purchases <= budget)
    assert_is(plan, brute.best_profit(plant.replace({"max_investment": budget})))


@pytest.mark.parametrize("seed", seeds(6))
def test_forced_sales_and_purchases_equal_enumeration(seed):
    plant, rng = (
        with_real_keys(odd_retrofit(seed, fixed_sizes=True), seed),
        np.random.default_rng(seed),
    )
    model, at = gpdesign.formulate(plant), rng.integers(len(plant.stages))
    name, stage = list(plant.stages.items())[at]
    owned, volumes = model.owned[f"stages.{name}"], model.volumes[f"stages.{name}"]
    fates = {unit: int(rng.integers(2)) for unit, old in stage.existing.items() if old.resale_value}
    count, size = rng.integers(stage.max_new_units + 1), stage.volume_range[rng.integers(2)]
    rules = [owned[unit] == fate for unit, fate in fates.items()]
    rules += [volumes[stage.new_names[count - 1]] == size] if count else []

    def allows(changes):
        sold, new = changes[at]
        is_bought = not count or sorted(new, reverse=True)[count - 1 : count] == [size]
        return is_bought and all((unit in sold) != fate for unit, fate in fates.items())

    assert_is(model.with_constraints(rules).solve(), brute.best_profit(plant, allows=allows))


def _rules(model, plan, rng):
    """Each takes away the best plan, if that has what it names."""
    plant = model.plant
    name, at = rng.choice(list(plant.products)), rng.choice(list(plant.stages))
    run, either = plan.products[name], cp.Variable(boolean=True)
    rates = [each.rate for each in plan.products.values()]
    amounts = [each.production for each in plan.products.values()]
    volume = list(model.volumes[f"stages.{at}"].values())[-1]
    return [
        model.rate[name] <= 0.7 * run.rate,
        model.rate[name] >= 1.1 * run.rate,
        model.batch_size[at][name] <= 0.7 * run.batch_sizes[at],
        model.batch_size[at][name] >= 1.2 * run.batch_sizes[at],
        model.log_production[name] >= math.log(0.9 * plant.products[name].max_production),
        cp.sum(cp.exp(model.log_production)) <= 0.8 * sum(amounts) + 1,
        cp.sum(model.rate) <= 0.8 * sum(rates),
        model.chosen[at][name, rng.integers(len(model.configurations[at]))] == 1,
        [through[name] == (at not in run.tanks) for at, through in model.through.items()],
        volume >= 1700,
        volume == 1500,
        [model.purchases <= 0.5 * plan.purchases + 1e6 * either, volume >= 1900 * either],
    ]


@pytest.mark.parametrize("seed", seeds(12))
def test_no_constraint_makes_the_search_dispute_the_engine(seed):
    plant, rng = with_real_keys(odd_retrofit(seed, most_units=2), seed), np.random.default_rng(seed)
    plant = plant.replace({path: 0 for path in plant.inputs() if path.endswith("min_production")})
    plant = plant.replace({"max_investment": 4e5})
    model = gpdesign.formulate(plant)
    rules = _rules(model, gpdesign.solve(plant), rng)
    model = model.with_constraints(rules[seed % len(rules)], rules[rng.integers(len(rules))])
    plan = model.solve()
    assert plan.status in ("optimal", "infeasible")
    assert_no_dispute(plan, by_the_engine_alone(model))


def test_either_of_two_like_units_can_be_the_one_that_is_sold():
    like = {"volume": 2000, "resale_value": 9000}
    plant = random_retrofit(1, 1, 1).replace({"stages.S1.existing": {"a": like, "b": like}})
    first, second = (
        solved(
            plant, lambda it, x=x: [it.owned["stages.S1"][n] == (n == x) for n in "ab"], method=m
        )
        for x, m in (("a", None), ("b", "hull"))
    )
    assert (list(second.stages["S1"].kept), second.objective) == (["b"], near(first.objective))


def test_a_product_that_loses_money_can_be_required():
    plant = PLANT.replace({"products.resin.profit": -0.1})
    plan = solved(plant, lambda it: it.log_production["resin"] >= math.log(1e5))
    assert_is(plan, gpdesign.solve(plant.replace({"products.resin.min_production": 1e5})).objective)


@pytest.mark.parametrize("least", [3000, 50_000])
def test_a_vast_max_volume_spoils_nothing(least):
    def rule(model):
        return model.volumes["stages.reactor"]["new1"] >= least, cp.sum(model.rate) <= 600

    loose, tight = (PLANT.replace({"stages.reactor.max_volume": most}) for most in (1e9, 6e4))
    assert_is(solved(loose, rule), solved(tight, rule).objective)


def test_a_rewritten_problem_is_left_to_the_engine():
    model = gpdesign.formulate(random_retrofit(2, 1, 1, most_old=1, new_units=1))
    rule = model.volumes["stages.S1"]["new1"] >= 3500
    expected = pickle.loads(pickle.dumps(model.with_constraints(rule))).solve()
    model.problem = cp.Problem(model.problem.objective, [*model.problem.constraints, rule])
    assert_is(model.solve(), expected.objective)


def test_a_cap_on_a_batch_has_its_derivative():
    plant = random_retrofit(2, 2, 2, most_old=1, new_units=1, load=3)
    plant = plant.replace({"products.P1.setup_time": 50})
    model, cap = gpdesign.formulate(plant), cp.Parameter(pos=True, name="cap", value=400)
    model = model.with_constraints([size <= cap for size in model.batch_size.values()])
    found, before = gpdesign.sensitivity(model), model.solve(gap=1e-9).objective
    cap.value = 400.04
    change = model.solve(gap=1e-9).objective - before
    assert change > 0 and found.derivatives["cap"] * 0.04 == pytest.approx(change, rel=5e-3)


def test_the_best_plans_under_a_constraint_are_those_under_the_key():
    plant = random_retrofit(2, 2, 2, most_old=1, new_units=1, load=3)
    model = gpdesign.formulate(plant)
    model = model.with_constraints(model.purchases <= 90_000)
    found = [(plan.objective, ok) for plan, ok in model._best_designs(3, Monitor(Options()), True)]
    expected = gpdesign.uniqueness(plant.replace({"max_investment": 90_000}), best=3).designs
    assert found == [(near(each.objective), True) for each in expected]
