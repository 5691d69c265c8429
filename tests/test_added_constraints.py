"""In every kind, the numbers that are reported satisfy a user's own constraints."""

import pickle

import cvxpy as cp
import pulp
import pytest

import gpdesign
from gpdesign import CheckError, InputError
from gpdesign.multipurpose import design, multi_period_model, partially_merged_model, product_groups
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.retrofit.plants import random_retrofit
from tests.scheduling.network.networks import line
from tests.support import example

NEARLY = 1 - 1e-6


def slow_when_large(plant, least):
    model, stage = gpdesign.formulate(plant), list(plant.stages)[-1]
    rule = model.cycle_time[0] * model.units[stage] >= least + 0.02 * model.batch_size[0]
    return model.with_constraints(rule), stage


@pytest.mark.parametrize(
    ("plant", "least"),
    [(example("multipurpose"), 8), (with_tanks(random_plant(1, 2, 3, load=0.2), 1), 28)],
)
def test_a_longer_cycle_is_reported_with_its_hours(plant, least):
    model, stage = slow_when_large(plant, least)
    found = model.solve()
    name = next(iter(plant.products))
    run = found.products[name]
    assert found.status == "optimal"
    assert run.cycle_time * found.stages[stage].units >= NEARLY * (least + 0.02 * run.batch_size)
    given = sum(each.end - each.start for each in found.campaigns if name in each.products)
    assert given >= NEARLY * run.batches * run.cycle_time
    assert gpdesign.check(plant, found) == []


def test_a_report_that_breaks_an_added_constraint_fails_the_check(monkeypatch):
    monkeypatch.setattr(
        "gpdesign.multipurpose.model.design_from",
        lambda plant, choices, *rest: design.design_from(
            plant, choices._replace(cycles=None), *rest
        ),
    )
    with pytest.raises(CheckError, match="added constraint"):
        slow_when_large(example("multipurpose"), 8)[0].solve()


def test_a_cycle_that_no_constraint_needs_long_stays_short():
    plant = example("multipurpose")
    model = gpdesign.formulate(plant)
    found = model.with_constraints(cp.max(model.volume) <= 2000).solve()
    for name, product in plant.products.items():
        least = max(time / found.stages[at].units for at, time in product.processing_time.items())
        assert found.products[name].cycle_time == pytest.approx(least)


@pytest.mark.parametrize("build", [multi_period_model, partially_merged_model])
def test_the_papers_other_models_report_a_longer_cycle(build):
    model = build(plant_on_graph(0, 5, [(k, (k + 1) % 5) for k in range(5)]))
    found = model.with_constraints(model.log_cycle_time["P2"] >= 3).solve()
    assert found.products["P2"].cycle_time == pytest.approx(20.0855, rel=1e-5)


def test_the_campaigns_follow_constrained_periods():
    plant = plant_on_graph(0, 5, [(k, (k + 1) % 5) for k in range(5)])
    model = multi_period_model(plant)
    first = model.with_constraints(model.periods[0] >= 0.5).solve().campaigns[0]
    assert first.products == product_groups(plant)[0]
    assert first.end - first.start >= NEARLY * 0.5 * plant.horizon


def test_a_multiperiod_plant_reports_a_longer_cycle():
    plant = example("multiperiod")
    model, period = gpdesign.formulate(plant), plant.periods[0].name
    usual = gpdesign.solve(plant).periods[0].cycle_times["resin"]
    found = model.with_constraints(model.cycle_time("resin", period) >= 1.5 * usual).solve()
    assert found.periods[0].cycle_times["resin"] >= NEARLY * 1.5 * usual


def test_a_retrofit_reports_a_rate_below_what_its_batches_allow():
    plant = random_retrofit(0, 1, 1, most_old=1, new_units=1)
    model = gpdesign.formulate(plant)
    rules = model.rate["P1"] <= 20, model.batch_size["S1"]["P1"] >= 300
    run = model.with_constraints(rules).solve().products["P1"]
    assert run.rate == pytest.approx(20) and run.batch_sizes["S1"] >= NEARLY * 300
    assert run.production == pytest.approx(20 * plant.horizon, rel=1e-5)


def test_a_network_meets_a_count_with_real_batches():
    problem = line(product={"price": -1})
    model = gpdesign.formulate(problem, step=1)
    last = list(problem.tasks)[-1]
    model.problem += pulp.lpSum(batch.runs for batch in model.batches if batch.task == last) >= 2
    assert sum(batch.task == last for batch in model.solve().batches) >= 2


def test_variables_take_names_as_well_as_positions():
    plant = example("multipurpose")
    model = gpdesign.formulate(plant)
    first, second, *_ = plant.stages
    by_name = model.with_constraints(model.units[[first, second]] >= 2, model.hours["A"] <= 2000)
    by_place = model.with_constraints(model.units[[0, 1]] >= 2, model.hours[0] <= 2000)
    assert by_name.solve().objective == by_place.solve().objective > model.solve().objective
    with pytest.raises(InputError, match="unknown stage 'reactr'; did you mean 'reactor'"):
        model.volume["reactr"]


def test_named_variables_are_still_cvxpys_own():
    plant = example("multipurpose")
    model, relaxed = gpdesign.formulate(plant), gpdesign.solve(plant, relax=True).objective
    assert pickle.loads(pickle.dumps(model.problem)).solve(gp=True) == pytest.approx(
        relaxed, rel=1e-4
    )
    assert model.problem.solve(gp=True) == pytest.approx(relaxed, rel=1e-4)
    assert model.volume["reactor"].value == model.volume.value[list(plant.stages).index("reactor")]


def test_units_go_by_build_and_stage():
    plant = example("multiperiod")
    model, stage = gpdesign.formulate(plant), list(plant.stages)[-1]
    found = model.with_constraints(model.units[plant.expansions[-1].period, stage] >= 3).solve()
    assert found.stages[stage].units[-1] >= 3
