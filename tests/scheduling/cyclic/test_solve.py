import json
import math

import pulp
import pytest
from scipy.optimize import minimize_scalar

import gpdesign
from gpdesign.cli import main
from scheduling import CyclicProblem, CyclicSchedule
from tests.scheduling.cyclic.plants import odd_plant, typical_plant
from tests.support import EXAMPLES, case, example


def lone_product(stages=("S",), **keys):
    rates = {"min_rate": dict.fromkeys(stages, 0.5), "max_rate": dict.fromkeys(stages, 4)}
    product = {"price": 100, "holding_cost": 0.1, **rates, **keys}
    return CyclicProblem(stages=stages, max_cycle_time=500, products={"A": product})


@pytest.mark.parametrize("name", ["cyclic_3x2", "cyclic_3x2_long", "cyclic_4x2", "cyclic_5x3"])
def test_reference_cases_are_proved(name):
    problem, expected = case(name)
    result = gpdesign.solve(problem)
    assert result.status == "optimal"
    assert result.gap <= 1e-4
    assert result.objective == pytest.approx(*expected.values(), rel=1e-6)


def test_the_papers_example():
    result = gpdesign.solve(example("cyclic"))
    assert (result.status, result.sequence, result.cycle_time) == ("optimal", ("A", "C", "B"), 800)
    assert result.objective == pytest.approx(171.6415, abs=1e-4)
    assert max(result.runs, key=lambda run: run.length).product == "C"
    assert {"max_cycle_time", "stages.S1", "products.A.demand_rate"} <= set(result.binding)
    assert "products.C.demand_rate" not in result.binding
    assert "sits on max_cycle_time, 800" in result.summary()


def test_a_cycle_time_on_its_lower_limit_warns_and_one_between_its_limits_does_not():
    problem = example("cyclic").replace({"max_cycle_time": 1e7})
    free = gpdesign.solve(problem)
    assert free.status == "optimal"
    assert not any("Warning" in note for note in free.notes)
    held = gpdesign.solve(problem.replace({"min_cycle_time": 2 * free.cycle_time}))
    assert "sits on min_cycle_time" in held.notes[0]


def test_eight_products_on_three_stages_are_proved():
    assert gpdesign.solve(typical_plant(8, 3, 0), node_limit=500).status == "optimal"


def test_a_fixed_sequence_is_kept_from_the_file_or_the_option():
    problem = example("cyclic")
    by_key = gpdesign.solve(problem.replace({"sequence": ["B", "C", "A"]}))
    by_option = gpdesign.solve(problem, sequence=["A", "B", "C"])
    assert by_key.sequence == by_option.sequence == ("A", "B", "C")
    assert by_key.objective == pytest.approx(by_option.objective)
    assert by_key.bound < gpdesign.solve(problem).objective
    with pytest.raises(gpdesign.InputError, match="already fixes"):
        gpdesign.solve(problem.replace({"sequence": ["A", "B", "C"]}), sequence=["A", "C", "B"])


def test_a_free_start_earns_the_best_of_every_opening_product():
    problem = typical_plant(3, 3, 2)
    data = problem.to_dict()
    opened_by = [
        CyclicProblem.from_dict(data | {"products": {name: product} | data["products"]})
        for name, product in data["products"].items()
    ]
    profits = [gpdesign.solve(each).objective for each in opened_by]
    assert max(profits) > profits[0] * (1 + 2e-4)
    free = gpdesign.solve(problem.replace({"free_start": True}))
    assert free.objective == pytest.approx(max(profits), rel=1e-4)


def test_the_local_method_claims_no_proof():
    problem = typical_plant(5, 3, 0)
    local, best = gpdesign.solve(problem, method="local"), gpdesign.solve(problem)
    assert (local.status, local.stop) == ("feasible", "method_exhausted")
    assert local.objective <= best.bound < local.bound


def test_one_product_on_one_stage_runs_at_its_best_rate():
    problem = lone_product(feed_cost=20, yield_constant={"S": 5}, operating_cost={"S": 8})
    best = minimize_scalar(lambda g: g * (20 + 8 * g) * math.exp(g / 5) - 100 * g, bounds=(0.5, 4))
    result = gpdesign.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-best.fun, rel=1e-7)
    assert result.runs[0].rate == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize("transition", [0, 300])
def test_a_run_that_is_a_trace_of_the_cycle_keeps_its_tank_cost(transition):
    problem = lone_product(
        ("S1", "S2"),
        price=0,
        demand_rate=1e-11,
        holding_cost=0,
        min_rate={"S1": 0.8, "S2": 1},
        max_rate={"S1": 0.8, "S2": 1},
        tank_cost={"S1": 100},
    )
    times = {stage: {"A": {"A": transition}} for stage in problem.stages}
    result = gpdesign.solve(problem.replace({"transition_time": times}))
    assert result.objective == pytest.approx(-100 * 0.2e-11, rel=1e-4, abs=0)


def test_a_product_that_loses_money_is_not_made():
    result = gpdesign.solve(lone_product(feed_cost=150))
    assert (result.status, result.objective, result.runs[0].amount) == ("optimal", 0, 0)


def test_equal_limits_fix_the_rates_and_the_cycle():
    problem = example("cyclic")
    rates = {path: 1.2 for path in problem.inputs() if "_rate.S" in path}
    result = gpdesign.solve(problem.replace(rates | {"min_cycle_time": 800}))
    assert result.status == "optimal"
    assert {run.rate for run in result.runs} == {1.2}
    assert result.cycle_time == 800


def test_material_is_never_dumped_to_spare_a_tank():
    # The second stage takes in at most exp(0.1), unless it may lose more than its yield says.
    problem = lone_product(
        ("S1", "S2"),
        demand_rate=0.1,
        min_rate={"S1": 1.2, "S2": 0.5},
        max_rate={"S1": 1.2, "S2": 1},
        yield_constant={"S2": 10},
        tank_capacity={"S1": 0},
    )
    assert gpdesign.solve(problem).status == "infeasible"


def test_free_transitions_shrink_the_cycle_with_a_warning():
    problem = example("cyclic")
    free = {path: 0 for path in problem.inputs() if path.startswith("transition")}
    result = gpdesign.solve(problem.replace(free))
    assert result.status == "optimal"
    assert result.profit.holding_cost < 1e-4 * result.objective
    assert "set min_cycle_time" in result.notes[0]


def test_free_transitions_are_proved_however_long_the_cycle_may_be():
    problem = odd_plant(178, most_products=3, most_stages=2)
    loose = gpdesign.solve(problem.replace({"max_cycle_time": 1e9}), node_limit=100)
    assert loose.status == "optimal"
    assert loose.objective == pytest.approx(-1.421334, rel=1e-5)


@pytest.mark.parametrize("gap", [0, 1e-7])
def test_a_gap_near_zero_still_ends(gap):
    result = gpdesign.solve(example("cyclic"), gap=gap)
    assert result.gap <= 1e-7


def test_another_solver_may_pick_the_first_order():
    others = set(pulp.listSolvers(onlyAvailable=True)) & {"PULP_CBC_CMD", "COIN_CMD"}
    if not others:
        pytest.skip("CBC is not installed")
    result = gpdesign.solve(example("cyclic"), solver="cbc")
    assert (result.status, round(result.objective, 2)) == ("optimal", 171.64)


def test_an_unknown_solver_is_refused():
    with pytest.raises(gpdesign.InputError, match="solver"):
        gpdesign.solve(example("cyclic"), solver="abacus")


def test_the_command_prints_a_result_that_loads_and_passes(capsys):
    assert main(["solve", str(EXAMPLES / "cyclic.toml"), "--json", "--sequence", "A, B,C"]) == 0
    result = CyclicSchedule.from_dict(json.loads(capsys.readouterr().out))
    assert result.sequence == ("A", "B", "C")
    assert not gpdesign.check(example("cyclic"), result)


@pytest.mark.parametrize("path", ["transition_cost.A.B", "transition_time.S1.A.B"])
def test_a_huge_figure_works_as_a_ban(path):
    result = gpdesign.solve(example("cyclic").replace({path: 1e30}))
    assert (result.status, round(result.objective, 2)) == ("optimal", 171.64)


def test_rate_limits_far_too_high_to_use_do_not_widen_the_gap():
    problem = lone_product(max_rate={"S": 1e6}, operating_cost={"S": 10})
    result = gpdesign.solve(problem)
    assert result.status == "optimal"
    assert (result.objective, result.bound) == pytest.approx((250, 250), rel=1e-4)
