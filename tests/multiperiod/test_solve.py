import json

import cvxpy as cp
import pytest

import gpdesign
from gpdesign.cli import main
from tests.multiperiod.plants import growing_plant, one_vessel
from tests.support import EXAMPLES, case, example, long_run_only


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("two_local_optima", "bb"),
        ("two_local_optima", "oa"),
        ("five_periods", "bb"),
        ("five_periods", "oa"),
        ("expansion_5x3", "bb"),
        ("expansion_5x3_profit", "bb"),
        ("expansion_10x6", "bb"),
        ("periods_30_profit", "bb"),
        pytest.param("expansion_5x3", "oa", marks=long_run_only),
        pytest.param("expansion_5x3_profit", "oa", marks=long_run_only),
    ],
)
def test_reference_cases(name, method):
    plant, expected = case(name)
    design = gpdesign.solve(plant, method=method, compare=False)
    assert design.status == "optimal"
    if "computed" in expected:
        assert design.objective == pytest.approx(expected["computed"], rel=1e-5)
    else:
        assert design.objective <= expected["best"] * (1 + 1e-5)


@pytest.mark.parametrize(("profit", "extra"), [(13400, 1), (12000, 0)])
def test_the_better_of_two_local_optima(profit, extra, solve):
    design = solve(one_vessel(profit=profit, max_extra_production=1))
    assert design.periods[0].extra_production == pytest.approx(extra, abs=1e-4)
    best = 250 * (2000 * (1 + extra)) ** 0.6 - profit * (1 + extra)
    assert design.objective == pytest.approx(best, rel=1e-5)


def test_a_period_can_change_a_recipe(solve):
    slower = one_vessel(processing_time={"A": {"R1": 15}}, size_factor={"A": {"R1": 4}})
    assert solve(slower).stages["R1"].volume == pytest.approx(6000, rel=1e-4)


@pytest.mark.parametrize(("fixed_cost", "units"), [(100, (1, 2)), (20000, (2, 2))])
def test_a_fixed_cost_decides_when_to_buy(fixed_cost, units, solve):
    early = one_vessel().periods[0].to_dict() | {"demand": {"A": 3e6}}
    plant = one_vessel().replace(
        {
            "stages.R1.max_units": 2,
            "periods": [early, early | {"name": "T2", "demand": {"A": 6e6}}],
            "expansions": [{"period": "T2", "cost_factor": 0.8, "fixed_cost": fixed_cost}],
        }
    )
    design, price = solve(plant), 250 * 10000**0.6
    assert design.stages["R1"].units == units
    assert design.objective == pytest.approx(min(2 * price, 1.8 * price + fixed_cost))


def test_relaxed_counts_bound_the_optimum_by_either_method():
    plant = growing_plant(3, 2, 2, 4, 1, max_units=3)
    by_bb, by_oa = (gpdesign.solve(plant, relax=True, method=method) for method in ("bb", "oa"))
    assert by_bb.status == by_oa.status == "optimal"
    assert by_bb.objective == pytest.approx(by_oa.objective, rel=2e-5)
    assert by_bb.objective < gpdesign.solve(plant).objective


@pytest.mark.parametrize("method", ["bb", "oa"])
def test_periods_that_were_left_out_come_back_when_they_bind(method):
    stage, demands = one_vessel().stages["R1"], [{"A": 6e5}] * 30 + [{"B": 1e5}, {"B": 3e5}]
    plant = gpdesign.MultiperiodPlant(
        stages={"A": stage, "B": stage},
        products={n: {"size_factor": {n: 2}, "processing_time": {n: 10}} for n in "AB"},
        periods=[
            {"name": f"T{t}", "horizon": 6000, "demand": demand, "profit": 10}
            for t, demand in enumerate(demands)
        ],
    )
    design = gpdesign.solve(plant, method=method, compare=False)
    optimum = 250 * (2000**0.6 + 1000**0.6) - 320
    assert design.status == "optimal"
    assert design.objective == pytest.approx(optimum, rel=1e-5)
    assert all(step.objective is None or step.objective > optimum - 1 for step in design.history)


def test_the_model_is_a_geometric_program_that_cvxpy_solves():
    plant = growing_plant(0, 3, 2, 4, max_units=1)
    model = gpdesign.formulate(plant)
    assert model.problem.solve(gp=True, solver=cp.CLARABEL) == pytest.approx(
        gpdesign.solve(plant).objective, rel=1e-5
    )


def test_a_users_constraints_hold():
    model = gpdesign.formulate(example("multiperiod"))
    rules = [model.units[0, 0] >= 2, model.batch_size("resin") <= 990, model.output("Y4") == 1.01]
    design = model.with_constraints(rules).solve()
    assert design.status == "optimal"
    assert design.stages["reactor"].units[0] >= 2
    assert design.periods[0].batch_sizes["resin"] <= 990 * (1 + 1e-8)
    assert design.periods[3].extra_production == pytest.approx(0.01)
    with pytest.raises(gpdesign.InputError, match="additive is not made in Y1"):
        model.batch_size("additive", "Y1")


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_other_node_solvers(solver):
    design = gpdesign.solve(one_vessel(profit=13400, max_extra_production=1), solver=solver)
    assert design.objective == pytest.approx(9438.983, rel=1e-5)
    with pytest.raises(gpdesign.InputError, match="solver"):
        gpdesign.solve(one_vessel(), solver=solver, method="oa")


def test_the_command_prints_the_keys(capsys):
    assert main(["solve", str(EXAMPLES / "multiperiod.toml"), "--json", "--compare", "no"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert len(printed["stages"]["reactor"]["units"]) == len(printed["periods"]) == 6
    assert set(printed["periods"][0]["batch_sizes"]) == {"resin", "pigment"}
    assert printed["comparisons"] is None
    assert main(["solve", str(EXAMPLES / "multiperiod.toml"), "--compare", "maybe"]) == 2
