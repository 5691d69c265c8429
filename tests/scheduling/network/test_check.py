"""A valid schedule, written by hand, and every way to spoil it."""

import json
import re

import pytest

import gpdesign
from gpdesign.cli import main
from scheduling import NetworkSchedule
from scheduling.network.replay import Replay
from tests.scheduling.network.networks import line

BATCHES = [
    {"task": "Make", "unit": "Pot", "start": 0, "end": 1, "release": 1, "size": 10},
    {"task": "Make", "unit": "Pot", "start": 1, "end": 2, "release": 3, "size": 10},
    {"task": "Pack", "unit": "Bag", "start": 1, "end": 3, "release": 3, "size": 5},
    {"task": "Pack", "unit": "Bag", "start": 3, "end": 5, "release": 5, "size": 15},
]
STEAM = {
    "tasks.Make.units.Pot.utilities": {"Steam": {"fixed": 1, "variable": 0.5}},
    "tasks.Pack.units.Bag.utilities": {"Steam": {"variable": 0.5}},
}


def schedule(place=0, edit=None, **keys):
    batches = [batch | (edit or {}) if at == place else batch for at, batch in enumerate(BATCHES)]
    return NetworkSchedule(**{"objective": 20, "batches": batches} | keys)


def faults(problem, result):
    return "\n".join(map(str, gpdesign.check(problem, result)))


def test_limits_may_be_met_exactly_and_hold_after_all_transfers():
    changes = STEAM | {"utilities": {"Steam": {"limit": 8.5}}, "downtime": {"Pot": [[3, 4]]}}
    problem = line(5, {"capacity": 5}, {"price": 1, "demand": 20}).replace(changes)
    assert faults(problem, schedule()) == ""
    stock = Replay(problem, schedule().batches).stocks["Middle"]
    assert [(level.time, level.amount) for level in stock] == [(0, 0), (1, 5), (3, 0)]


@pytest.mark.parametrize(
    ("place", "edit", "message"),
    [
        (0, {"task": "Mke"}, "batches.0.task: at time 0: unknown task"),
        (0, {"unit": "Bag"}, "batches.0.unit: at time 0: Bag cannot run Make"),
        (2, {"size": 0}, "batches.2.size: Pack on Bag at time 1 is empty"),
        (0, {"size": 10.001}, "batches.0.size: .* above max_batch"),
        (0, {"start": -1, "end": 0}, "batches.0.start: .* before time 0"),
        (0, {"end": 0.999}, "batches.0.end: .* processing time ends at 1"),
        (1, {"release": 1.5}, "batches.1.release: .* before its end"),
        (3, {"release": 8.001}, "batches.3.release: .* after the horizon"),
        (0, {"release": 1.5}, "batches.1.start: Make on Pot at time 1 overlaps Make"),
        (2, {"start": 0.999, "end": 2.999}, "stocks.Middle: the stock at time 0.999 is -5"),
        (3, {"size": 14}, "objective: is 20, but the batches give a profit of 19"),
    ],
)
def test_an_edited_batch_is_caught(place, edit, message):
    assert re.search(message, faults(line(), schedule(place, edit)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tasks.Pack.units.Bag.min_batch": 6}, "batches.2.size: .* below min_batch"),
        ({"tasks.Pack.units.Bag.variable_time": 0.01}, "batches.2.end: .* ends at 3.05"),
        ({"materials.Middle.capacity": 4.999}, "stocks.Middle: .* time 1 is 5, above capacity"),
        ({"materials.Middle.zero_wait": True}, "batches.1.release: .* waits from 2"),
        ({"materials.Middle.zero_wait": True}, "stocks.Middle: .* time 1 is 5, but .* zero-wait"),
        ({"materials.Product.demand": 20.01}, "stocks.Product: .* time 5, is 20, below demand"),
        ({"materials.Feed": {"initial": 19}}, "stocks.Feed: the stock at time 1 is -1"),
        ({"changeovers": {"Pot": {"Make": {"Make": 0.5}}}}, "changeover .* ends at 1.5"),
        ({"downtime": {"Pot": [[2.5, 2.6]]}}, "batches.1.start: .* downtime from 2.5"),
        (STEAM | {"utilities": {"Steam": {"limit": 8.4}}}, "utilities.Steam: .* time 1 is 8.5"),
        ({"tanks": {"T": {"capacity": 4, "materials": ["Middle"]}}}, "tanks.T: at time 1 "),
        ({"tasks.Make.units.Pot.fixed_cost": 1}, "objective: .* profit of 18"),
        ({"tasks.Make.units.Pot.variable_cost": 0.25}, "objective: .* profit of 15"),
        ({"materials.Feed.price": 0.5}, "objective: .* profit of 10"),
        ({"objective": "makespan"}, "objective: .* makespan of 5"),
    ],
)
def test_each_rule_is_enforced(changes, message):
    assert re.search(message, faults(line().replace(changes), schedule()))


def test_a_tank_holds_one_material_at_a_time():
    problem = line(tanks={"T": {"capacity": 99, "materials": ["Middle", "Product"]}})
    assert faults(problem, schedule()) == ""
    late = schedule(3, {"start": 4, "end": 6, "release": 6})
    assert "at time 3 there is no room for 15 of Middle and 5 of Product" in faults(problem, late)


def test_a_beaten_bound_and_missing_batches_are_caught():
    assert faults(line(), schedule(bound=19)).startswith("bound: is 19")
    assert faults(line(), schedule(batches=None)) == "batches: is missing"


def test_the_command_checks_a_planners_file(tmp_path, capsys):
    problem, plan = tmp_path / "line.json", tmp_path / "plan.json"
    problem.write_text(json.dumps(line().to_dict()))
    plan.write_text(json.dumps({"kind": "network", "batches": BATCHES}))
    assert main(["check", str(problem), str(plan)]) == 0
    plan.write_text(json.dumps({"kind": "network", "batches": BATCHES[1:]}))
    assert main(["check", str(problem), str(plan)]) == 1
    assert "the stock at time 1 is -5" in capsys.readouterr().out
