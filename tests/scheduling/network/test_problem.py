import subprocess
import sys

import pytest

from gpdesign import InputError
from scheduling import NetworkProblem
from scheduling.network.tanks import assign_tanks
from tests.scheduling.network.networks import line
from tests.support import EXAMPLES

WAY = "tasks.Make.units.Pot"
TANK = {"capacity": 5, "materials": ["Middle", "Product"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tasks.Make.consumes": {"Fed": 1}}, "tasks.Make.consumes.Fed: unknown .* mean 'Feed'"),
        ({"tasks.Make.produces": {"Mud": 1}}, "tasks.Make.produces.Mud: unknown material"),
        ({"tasks.Make.consumes.Feed": -1}, "tasks.Make.consumes.Feed: must be at least 0"),
        ({"tasks.Make.units": {}}, "tasks.Make.units: is empty"),
        ({"tasks": {}}, "tasks: is empty"),
        ({"tasks.Make.consumes": {}, "tasks.Make.produces": {}}, "neither consumes nor produces"),
        ({f"{WAY}.min_batch": 11}, f"{WAY}.min_batch: 11 is above max_batch"),
        ({f"{WAY}.fixed_time": 0}, f"{WAY}.fixed_time: a batch must take time"),
        ({f"{WAY}.utilities": {"Steam": {}}}, f"{WAY}.utilities.Steam: unknown utility"),
        ({"materials.Middle": {"initial": 2, "capacity": 1}}, "Middle.initial: 2 is above capac"),
        ({"materials.Middle": {"initial": 2, "zero_wait": True}}, "Middle.initial: a zero-wait"),
        ({"materials.Feed.capacity": 0}, "materials.Feed.capacity: has no meaning"),
        ({"materials.Feed": {"demand": 1}}, "materials.Feed.demand: nothing can make Feed"),
        ({"materials.Feed": {}, "materials.Product.demand": 1}, "Product.demand: .* its inputs"),
        ({"changeovers": {"Pan": {}}}, "changeovers.Pan: unknown unit"),
        ({"changeovers": {"Pot": {"Make": {"Pack": 1}}}}, "Pot.Make.Pack: unknown task of Pot"),
        ({"downtime": {"Pan": []}}, "downtime.Pan: unknown unit"),
        ({"downtime": {"Pot": [[3, 2]]}}, "downtime.Pot.0: must end after it begins"),
        ({"tanks": {"T": TANK | {"materials": ["X"]}}}, "tanks.T.materials: unknown material"),
        ({"tanks": {"T": TANK | {"materials": ["Feed"]}}}, "tanks.T.materials: Feed is unlimited"),
        (
            {"tanks": {"T": TANK}, "materials.Middle.initial": 1, "materials.Product.initial": 1},
            "materials.Middle.initial: does not fit in its tanks",
        ),
        ({"objective": "cost"}, "objective: must be 'profit' or 'makespan'"),
        ({"tanks": {f"T{n}": TANK for n in range(13)}}, "tanks: has 13 tanks .* the limit is 12"),
        ({"materials": {f"M{n}": {} for n in range(1001)}}, "materials: .* the limit is 1,000"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        line().replace(changes)


def test_too_many_tasks_are_refused():
    data = line().to_dict()
    data["tasks"] = {f"T{n}": data["tasks"]["Make"] for n in range(1001)}
    with pytest.raises(InputError, match=r"(?s)1,001 pairs.*1,001 tasks on one unit"):
        NetworkProblem.from_dict(data)


def test_tanks_are_shared_out_where_taking_the_first_would_fail():
    tanks = [(10, "AB"), (4, "A"), (4, "A")]
    assert assign_tanks(tanks, {"A": 8, "B": 1}).holds == {0: "B", 1: "A", 2: "A"}
    assert assign_tanks(tanks, {"A": 9, "B": 1}).homeless == ["A", "B"]


def test_loading_and_checking_import_no_solver():
    script = (
        "import sys, scheduling, scheduling.network.check;"
        f"scheduling.load({str(EXAMPLES / 'network.toml')!r});"
        "print({'pulp', 'highspy', 'cvxpy', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
