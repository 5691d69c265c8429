"""What each feature and method does, on networks small enough to work out by hand."""

import json

import pulp
import pytest

import scheduling
from gpdesign import InputError
from gpdesign.cli import main
from scheduling import NetworkProblem
from scheduling.network.models.ending_events import events_to_follow, least_events
from scheduling.network.plant import Plant
from tests.scheduling.network.networks import line
from tests.support import EXAMPLES, case, long_run_only

STEAM = {
    "tasks.Make.units.Pot.utilities": {"Steam": {"fixed": 1}},
    "tasks.Pack.units.Bag.utilities": {"Steam": {"fixed": 1}},
    "utilities": {"Steam": {"limit": 1}},
}


def one_unit(horizon, changeovers=None, **tasks):
    """Each task is (time, price) and makes up to 10 of its own product."""
    return NetworkProblem(
        horizon=horizon,
        materials={name: {"price": price, "capacity": 10} for name, (_, price) in tasks.items()},
        tasks={
            name: {"produces": {name: 1}, "units": {"U": {"fixed_time": time, "max_batch": 10}}}
            for name, (time, _) in tasks.items()
        },
        changeovers={"U": changeovers or {}},
    )


@pytest.mark.parametrize(
    ("changes", "objective"),
    [
        ({}, 45),
        ({"materials.Middle.capacity": 0}, 30),
        ({"materials.Middle.zero_wait": True}, 30),
        ({"materials.Middle.capacity": 2}, 36),
        ({"materials.Feed": {"initial": 17}}, 17),
        ({"materials.Feed.price": 2}, 0),
        ({"tasks.Pack.units.Bag.fixed_cost": 4, "tasks.Make.units.Pot.variable_cost": 0.2}, 24),
        ({"changeovers": {"Bag": {"Pack": {"Pack": 1}}}}, 30),
        ({"downtime": {"Bag": [[3, 5], [4, 4.5]]}}, 25),
        (STEAM, 30),
        ({"horizon": 0.5}, 0),
        ({"objective": "makespan"}, 0),
        ({"objective": "makespan", "materials.Product.demand": 30}, 6),
        ({"objective": "makespan", "materials.Product.demand": 30, "horizon": 1e9}, 6),
        ({"tasks.Make.units.Pot.max_batch": 1e9, "materials.Middle.capacity": 99}, 45),
        ({"tasks.Pack.units.Bag.max_batch": 1e9}, 60),
        ({"tasks.Pack.units.Bag.fixed_cost": 1e12}, 0),
        ({"materials.Product.price": 1e-9}, 45e-9),
    ],
)
def test_each_feature_gives_the_optimum_worked_out_by_hand(changes, objective):
    result = scheduling.solve(line().replace(changes))
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))


def test_a_prohibitive_cost_does_not_hide_the_other_sums():
    problem = one_unit(3, A=(1, 1), B=(1, 2)).replace({"tasks.B.units.U.fixed_cost": 1e12})
    assert scheduling.solve(problem).objective == pytest.approx(10)


def test_no_bound_rests_on_flows_below_the_solvers_tolerance():
    huge = {"tasks.Make.units.Pot.max_batch": 1e9, "materials.Feed.price": 0.5}
    result = scheduling.solve(line().replace(huge), node_limit=300)
    assert (result.status, result.objective, result.bound) == (
        "feasible",
        pytest.approx(22.5),
        None,
    )
    assert "lower any max_batch" in result.notes[-1]


@pytest.mark.parametrize("fixed_time", [0, 1])
def test_variable_times_on_one_unit_are_proved(fixed_time):
    changes = {"tasks.A.units.U.variable_time": 0.3, "tasks.A.units.U.fixed_time": fixed_time}
    problem = one_unit(10, A=(1, 1)).replace(changes | {"materials.A.capacity": None})
    result = scheduling.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx((10 - 3 * fixed_time) / 0.3)


def test_enough_events_prove_a_small_network_with_variable_times():
    result = scheduling.solve(line(4, variable_time=0.05))
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))


@pytest.mark.parametrize("method", [None, "events", "discrete"])
def test_no_empty_batch_bridges_a_changeover(method):
    problem = one_unit(3, {"A": {"C": 9}, "C": {"A": 9}}, A=(1, 1), B=(1, -0.1), C=(1, 1))
    for result in (
        scheduling.solve(problem, method=method),
        scheduling.formulate(problem, method=method).solve(),
    ):
        assert result.objective == pytest.approx(20, rel=1e-4)
        assert [batch.size > 0 for batch in result.batches] == [True] * 3


def test_a_recycle_without_storage_does_not_go_round_for_ever():
    changes = {"tasks.Pack.produces": {"Product": 1, "Middle": 1}, "horizon": 1e9}
    problem = line(middle={"capacity": 0}, product={"demand": 30}, objective="makespan")
    drain = problem.to_dict()["tasks"]["Pack"] | {"produces": {}}
    data = problem.replace(changes).to_dict()
    data["tasks"]["Drain"] = drain
    assert scheduling.solve(NetworkProblem.from_dict(data)).objective == pytest.approx(9)


def test_batches_wait_only_when_they_must():
    result = scheduling.solve(line(middle={"capacity": 0}))
    assert all(batch.release == batch.end for batch in result.batches)
    assert {level.amount for level in result.stocks["Middle"]} == {0}


def test_an_optimum_for_so_many_events_is_only_feasible():
    result = scheduling.solve(line(), events=4)
    assert (result.status, result.objective, result.events) == ("feasible", 20, 4)
    assert result.bound >= 45
    assert "with 4 events beats this one; more events may" in result.summary()


def test_only_a_grid_that_loses_nothing_is_a_proof():
    assert scheduling.solve(line(middle={"capacity": 0}), step=0.5).status == "optimal"
    coarse = scheduling.solve(line(middle={"capacity": 0}), step=1.5)
    assert (coarse.status, coarse.objective) == ("feasible", 20)
    assert scheduling.solve(line(product={"demand": 30}), step=3).status == "no_solution"


def test_the_papers_model_raises_its_own_event_count():
    result = scheduling.solve(line(5), method="ending-events")
    assert (result.objective, result.events) == (20, 3)


def test_the_ordered_network():
    plant = Plant(line())
    assert least_events(plant) == 2
    assert {o.task: after for o, after in events_to_follow(plant).items()} == {"Make": 1, "Pack": 0}
    model = scheduling.formulate(line(), method="ending-events", events=3)
    ends = {(batch.task, batch.last) for batch in model.batches}
    assert ends == {("Make", 1), ("Make", 2), ("Pack", 2), ("Pack", 3)}


def test_unmet_demand_says_how_long_and_how_much():
    problem = line(product={"demand": 50})
    result = scheduling.solve(problem)
    assert (result.status, result.batches) == ("infeasible", None)
    changes = [fix.changes for fix in result.diagnosis.fixes]
    assert changes == [{"horizon": 9}, {"materials.Product.demand": 45}]
    assert all(scheduling.solve(problem.replace(change)).has_solution for change in changes)


def test_demand_that_no_horizon_meets_says_so():
    result = scheduling.solve(
        line(product={"demand": 9}).replace({"materials.Feed": {"initial": 7}})
    )
    assert "Time is not what is short" in result.diagnosis.conflict
    assert [fix.changes for fix in result.diagnosis.fixes] == [{"materials.Product.demand": 7}]


@pytest.mark.parametrize("variable_time", [0, 0.05])
def test_horizons_within_a_millionth_of_infeasible(variable_time):
    needed = 3 + 20 * variable_time
    problem = line(product={"demand": 10}, variable_time=variable_time, objective="makespan")
    result = scheduling.solve(problem.replace({"horizon": needed * (1 + 1e-6)}))
    assert result.objective == pytest.approx(needed)
    short = scheduling.solve(problem.replace({"horizon": needed * (1 - 2e-6)}), node_limit=300)
    assert not short.has_solution


def test_the_users_own_constraints_hold():
    model = scheduling.formulate(line(), step=1)
    model.problem += pulp.lpSum(b.runs for b in model.batches if b.task == "Make") <= 2
    model.problem += model.stocks["Middle"][-1] >= 3
    result = model.solve(time_limit=30)
    assert (result.status, result.objective) == ("optimal", pytest.approx(17))
    model.problem += model.stocks["Product"][-1] >= 18
    assert model.solve().status == "infeasible"


def test_a_changed_objective_proves_nothing_about_profit():
    model = scheduling.formulate(line(), step=1)
    model.problem.setObjective(-pulp.lpSum(batch.runs for batch in model.batches))
    assert (model.solve().status, model.solve().bound) == ("feasible", None)


@pytest.mark.filterwarnings("ignore:PULP_CBC_CMD is deprecated")
@pytest.mark.parametrize("solver", ["PULP_CBC_CMD", "SCIP_PY"])
def test_other_solvers_agree(solver):
    if solver not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip(f"{solver} is not installed")
    result = scheduling.solve(line(middle={"capacity": 2}), solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(36))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": 0}, "events: must be at least 1"),
        ({"events": 1}, "events: must be at least 2"),
        ({"events": 3, "method": "discrete"}, "events: applies to"),
        ({"events": 3, "step": 1}, "step: applies to"),
        ({"events": 10**9}, "events: the model would weigh more than 30,000"),
        ({"step": 1e-9}, "step: the model would weigh more than 30,000"),
        ({"solver": "abacus"}, "solver: unknown PuLP solver"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        scheduling.solve(line(), **options)


def test_an_endless_horizon_is_refused():
    with pytest.raises(InputError, match=r"horizon: .* batches; the limit is 10,000"):
        scheduling.solve(line(1e8))


def test_the_command_solves_the_example_and_exports_its_model(tmp_path, capsys):
    path = tmp_path / "model.lp"
    assert (
        main(["solve", str(EXAMPLES / "network.toml"), "--json", "--write-model", str(path)]) == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(2772))
    assert list(result["batches"][0]) == ["task", "unit", "start", "end", "release", "size"]
    assert "Maximize" in path.read_text()


@pytest.mark.parametrize("name", ["kondili_fixed_10h", "shared_tank", "kondili_makespan"])
def test_reference_cases_are_proved(name):
    problem, expected = case(name)
    result = scheduling.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(*expected.values(), rel=1e-5)


@long_run_only
@pytest.mark.parametrize(
    "name",
    [
        "serial_8h",
        "serial_12h",
        "serial_16h",
        "kondili_8h",
        "kondili_10h",
        "kondili_12h",
        "utilities",
    ],
)
def test_open_reference_cases_are_matched_and_the_search_stops_by_itself(name):
    problem, expected = case(name)
    result = scheduling.solve(problem)
    assert result.bound >= result.objective >= expected["best"] * (1 - 1e-5)
    assert result.notes[0].startswith("Stopped because")


@long_run_only
def test_a_week_starts_near_its_bound():
    week = case("kondili_10h")[0].replace({"horizon": 168})
    assert scheduling.solve(week, gap=0.1, node_limit=350).status == "optimal"
