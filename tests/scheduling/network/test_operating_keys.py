"""Orders, calendars and plant state: bad input, the check, the results and the reference cases."""

import tomllib

import highspy
import pytest

import scheduling
from gpdesign import InputError
from scheduling import NetworkSchedule
from scheduling.network.notes import pause_notes
from scheduling.network.replay import Replay
from tests.scheduling.network.networks import line
from tests.support import CASES, example

ORDER = {"material": "Product", "amount": 10, "due": 4}
MAKING = {"task": "Make", "unit": "Pot", "size": 10, "end": 1}
PACK, MAKE = "tasks.Pack", "tasks.Make"
STEAM = {f"{PACK}.units.Bag.utilities": {"Steam": {"fixed": 2}}}
WASH = {"changeovers": {"Pot": {"Make": {"Make": 1}}}}


def weekly(begin, end, every):
    return {"repeating_downtime": {"Pot": [{"from": begin, "to": end, "every": every}]}}


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"orders": [ORDER | {"material": "Prodct"}]}, "orders.0.material", "'Product'"),
        ({"orders": [ORDER, ORDER | {"due": 9}]}, "orders.1.due", "past the horizon"),
        ({"orders": [ORDER | {"material": "Feed"}]}, "orders.0.material", "unlimited"),
        ({"orders": [ORDER | {"late_cost": -1}]}, "orders.0.late_cost", "at least 0"),
        ({"orders": [ORDER], f"{PACK}.produces": {"Middle": 1}}, "orders.0", "nothing can make"),
        (
            {"deliveries": [{"material": "Middle", "amount": 1, "time": 9}]},
            "deliveries.0.time",
            "8",
        ),
        ({"utilities": {"S": {"limit": [[0, 1], [5, 2], [3, 1]]}}}, "utilities.S.limit.2", "order"),
        ({"utilities": {"S": {"price": [[2, 1]]}}}, "utilities.S.price.0", "from 0"),
        ({"utilities": {"S": {"limit": []}}}, "utilities.S.limit", "empty"),
        ({"running": [MAKING, MAKING]}, "running.1.unit", "already holds"),
        ({"running": [MAKING] * 3, "copies": {"Pot": 2}}, "running.2.unit", "already holds"),
        ({"running": [MAKING | {"unit": "Bag"}]}, "running.0.unit", "cannot run"),
        ({"running": [MAKING | {"size": 11}]}, "running.0.size", "outside"),
        ({"running": [MAKING], "downtime": {"Pot": [[0.5, 2]]}}, "running.0.end", "not pausable"),
        ({"running": [MAKING], "last_task": {"Pot": "Make"}}, "last_task.Pot", "not idle"),
        ({"last_task": {"Pot": "Pack"}}, "last_task.Pot", "task of Pot"),
        ({"forbidden": {"Pot": {"Make": ["Pack"]}}}, "forbidden.Pot.Make.0", "task of Pot"),
        ({"changeover_costs": {"Pan": {}}}, "changeover_costs.Pan", "unknown unit"),
        (
            {"changeover_utilities": {"Pot": {"Crew": 1}}},
            "changeover_utilities.Pot.Crew",
            "utility",
        ),
        ({f"{MAKE}.output_times": {"Middle": 2}}, f"{MAKE}.output_times.Middle", "fixed_time"),
        ({f"{MAKE}.output_times": {"Feed": 1}}, f"{MAKE}.output_times.Feed", "output"),
        ({"materials.Feed.max_wait": 1}, "materials.Feed.max_wait", "unlimited"),
        (
            {"materials.Middle": {"price": -1, "max_sales": 1}},
            "materials.Middle.max_sales",
            "price",
        ),
        ({"copies": {"Pot": 0}}, "copies.Pot", "at least 1"),
        ({"copies": {"Pot": 10**9}}, "copies", "limit"),
        ({"copies": {"Pot": 2}, "downtime": {"Pot_3": []}}, "downtime.Pot_3", "unknown unit"),
        (weekly(22, 6, 24), "repeating_downtime.Pot.0.to", "22 to 30"),
        (weekly(0, 2, 2), "repeating_downtime.Pot.0.every", "never works"),
        (weekly(0, 1e-9, 1e-8), "repeating_downtime", "limit"),
    ],
)
def test_bad_input_is_named_by_its_path(changes, path, words):
    with pytest.raises(InputError) as caught:
        line().replace(changes)
    assert [words in fault.message for fault in caught.value.faults if fault.path == path] == [True]


def batch(task, start, end, release=None, size=10):
    unit = {"Make": "Pot", "Pack": "Bag"}[task]
    times = {"start": start, "end": end, "release": release or end}
    return {"task": task, "unit": unit, "size": size, **times}


ONE = [batch("Make", 0, 1), batch("Pack", 2, 4)]
TWO = [*ONE, batch("Make", 3, 4)]
BREAK = {f"{PACK}.pausable": True, "downtime": {"Bag": [[3, 4]]}}
CREW = {**WASH, "changeover_utilities": {"Pot": {"Crew": 1}}}
CREW["utilities"] = {"Crew": {"limit": [[0, 0], [2, 1]]}}
AT_TWO = {"unit": "Pot", "before": "Make", "after": "Make", "start": 2, "end": 3}
LATE = {"orders": [ORDER | {"due": 3, "late_cost": 1}]}


@pytest.mark.parametrize(
    ("changes", "keys", "words"),
    [
        ({"orders": [ORDER]}, {}, None),
        ({"orders": [ORDER | {"due": 3.9}]}, {}, "as the order of 10 of Product"),
        ({"orders": [ORDER]}, {"orders": [ORDER | {"time": 5}]}, "must leave when it is due"),
        (LATE, {"objective": 9}, None),
        (LATE, {"objective": 7, "orders": [ORDER | {"due": 3, "time": 6}]}, None),
        (LATE, {"orders": [ORDER | {"due": 3, "time": 9}]}, "after the horizon"),
        ({"materials.Middle.max_wait": 1}, {}, None),
        ({"materials.Middle.max_wait": 0.9}, {}, "is taken at time 2, beyond max_wait"),
        ({"materials.Middle.max_wait": 3}, {"batches": TWO}, "is still there at time 8"),
        ({"materials.Middle.max_wait": 4}, {"batches": TWO}, None),
        ({"materials.Product.max_sales": 4}, {"objective": 10}, "a profit of 4"),
        ({"forbidden": {"Pot": {"Make": ["Make"]}}}, {"batches": TWO}, "forbidden"),
        ({**WASH, "last_task": {"Pot": "Make"}}, {}, "during the changeover"),
        ({"running": [MAKING]}, {}, "overlaps Make"),
        ({"running": [MAKING]}, {"batches": ONE[1:], "objective": 10}, None),
        (CREW, {"batches": TWO}, "the load at time 1 is 1, above the limit, 0"),
        (CREW, {"batches": TWO, "changeovers": [AT_TWO]}, None),
        (CREW, {"batches": TWO, "changeovers": [AT_TWO | {"start": 2.5}]}, "during the changeover"),
        (BREAK, {}, "its processing time ends at 5"),
        (BREAK, {"batches": [ONE[0], batch("Pack", 2, 5)]}, None),
        (BREAK, {"batches": [ONE[0], batch("Pack", 3, 6)]}, "starts during the downtime"),
        (BREAK, {"batches": [ONE[0], batch("Pack", 1, 3.5)]}, "ends during the downtime"),
        (BREAK, {"batches": [ONE[0], batch("Pack", 1, 3, 5)]}, "in its unit during the downtime"),
        ({f"{PACK}.output_times": {"Product": 1}, "orders": [ORDER | {"due": 3}]}, {}, None),
        ({**STEAM, "utilities": {"Steam": {"limit": [[0, 2], [3, 1]]}}}, {}, "at time 3 is 2"),
        ({**STEAM, "utilities": {"Steam": {"price": [[0, 1], [3, 2]]}}}, {"objective": 4}, None),
        (weekly(0.5, 1, 3), {"batches": TWO[2:]}, "from 3.5 to 4"),
    ],
)
def test_the_check_knows_each_rule(changes, keys, words):
    faults = scheduling.check(line().replace(changes), NetworkSchedule(**{"batches": ONE} | keys))
    assert any(words in fault.message for fault in faults) if words else faults == []


def test_the_result_lists_orders_and_the_profit_by_term():
    changes = {**LATE, **STEAM, "utilities": {"Steam": {"price": 0.5}}, "materials.Feed.price": 0.1}
    changes |= {"orders": [ORDER | {"due": 2, "late_cost": 3, "name": "Shop"}], "horizon": 4}
    result = scheduling.solve(line(product={"price": 1, "max_sales": 0}).replace(changes))
    assert [(x.name, x.time, x.lateness) for x in result.orders] == [("Shop", 3, 1)]
    terms = {name: value for name, value in result.terms.items() if value}
    assert terms == {"products": 10, "feeds": -1, "utilities": -2, "lateness": -3}
    assert result.objective == 4
    assert {"Orders", "Profit"} <= {table.title for table in result.tables()}


def test_copies_and_calendars_mean_what_they_do_written_out():
    short = line(copies={"Bag": 2}, **weekly(1, 2, 3))
    way = short.to_dict()["tasks"]["Pack"]["units"]["Bag"]
    windows = {"Pot": [[1, 2], [4, 5], [7, 8]]}
    long = line(downtime=windows).replace({f"{PACK}.units": {"Bag_1": way, "Bag_2": way}})
    result = scheduling.solve(short)
    assert scheduling.check(long, result) == []
    assert result.objective == scheduling.solve(long).objective == 40


def test_an_exported_model_counts_what_a_running_batch_will_give(tmp_path):
    problem = line(horizon=1, middle={"price": 2}, running=[MAKING])
    scheduling.formulate(problem).write(tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(20)


def test_the_brewery_is_proved():
    result = scheduling.solve(example("brewery"))
    assert (result.status, result.objective) == ("optimal", 688)


def test_the_papers_model_refuses_what_it_lacks_by_name():
    problem = line(orders=[ORDER], middle={"max_wait": 1}, copies={"Pot": 2})
    for attempt in (scheduling.solve, scheduling.formulate):
        with pytest.raises(InputError) as caught:
            attempt(problem, method="ending-events")
        assert [x.path for x in caught.value.faults] == ["orders", "materials.Middle.max_wait"]


def test_a_token_batch_is_named_with_the_key_that_bars_it():
    colours = "Black", "White", "Grey"
    way = {"units": {"Booth": {"fixed_time": 1, "max_batch": 10}}}
    problem = scheduling.NetworkProblem(
        horizon=20,
        objective="makespan",
        materials={"Black": {"demand": 10}, "White": {"demand": 10}, "Grey": {"capacity": 0.05}},
        tasks={name: {"produces": {name: 1}, **way} for name in colours},
        forbidden={"Booth": {"Black": ["White"], "White": ["Black"]}},
    )
    result = scheduling.solve(problem)
    assert result.objective == 3
    assert any("tasks.Grey.units.Booth.min_batch" in note for note in result.notes)


def test_a_batch_that_ends_at_the_far_edge_of_a_pause_is_named():
    problem = line().replace(BREAK)
    for end, count in ((3, 0), (4, 1)):
        schedule = NetworkSchedule(batches=[ONE[0], batch("Pack", 1, end)])
        assert scheduling.check(problem, schedule) == []
        assert len(pause_notes(Replay.of(problem, schedule))) == count


def test_likely_slips_are_noted():
    assert line().notes() == []
    (note,) = line().replace({f"{PACK}.consumes": {"Middle": 70, "Feed": 30}}).notes()
    assert "tasks.Pack.consumes" in note and "percentages" in note


@pytest.mark.parametrize(
    "name",
    [
        *("orders_and_deliveries", "late_orders", "changeover_costs", "forbidden_succession"),
        *("wash_needs_operator", "already_running", "shelf_life", "pause_over_break"),
        *("early_output", "varying_limit", "power_tariff"),
    ],
)
@pytest.mark.parametrize("method", ["search", "discrete"])
def test_a_reference_case_is_proved(name, method):
    if not (folder := CASES / "schedules").exists():
        pytest.skip("the reference cases are not here")
    expected = tomllib.loads((folder / "expected.toml").read_text())[name]["computed"]
    result = scheduling.solve(scheduling.load(folder / f"{name}.toml"), method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
