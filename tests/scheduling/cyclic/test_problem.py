import re
import subprocess
import sys

import pytest

import gpdesign
from scheduling import CyclicProblem
from scheduling.cyclic.problem import MAX_PRODUCTS, MAX_STAGES
from tests.support import EXAMPLES, example

REMOVE = object()


def edited(path, value):
    data = node = example("cyclic").to_dict()
    *parents, key = path.split(".")
    for parent in parents:
        node = node[parent]
    if value is REMOVE:
        del node[key]
    else:
        node[key] = value
    return CyclicProblem.from_dict(data)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("stages", [], "stages: is empty"),
        ("stages", ["S1", "S2", "S1"], "stages: lists 'S1' 2 times"),
        ("products", {}, "products: is empty"),
        ("max_cycle_time", REMOVE, "max_cycle_time: is missing"),
        ("min_cycle_time", 900, "min_cycle_time: 900 is above max_cycle_time"),
        ("products.A.min_rate.S1", 2, "products.A.min_rate.S1: 2 is above max_rate"),
        ("products.A.min_rate.S1", 0, "products.A.min_rate.S1: must be above 0"),
        ("products.A.max_rate.S2", REMOVE, "products.A.max_rate.S2: is missing"),
        ("products.A.operating_cost.S3", 1, "products.A.operating_cost.S3: unknown stage"),
        ("products.A.yield_constant.S1", 0.01, "products.A.yield_constant.S1: must be at least"),
        ("products.A.tank_capacity.S2", 5, "products.A.tank_capacity.S2: the last stage has no"),
        ("products.A.demand", 5, "use one of price, demand_rate"),
        ("transition_time.S2", REMOVE, "transition_time.S2: is missing"),
        ("transition_time.S9", {}, "transition_time.S9: unknown stage"),
        ("transition_time.S1.D", {"A": 1}, "transition_time.S1.D: unknown product"),
        ("transition_time.S1.A.D", 1, "transition_time.S1.A.D: unknown product"),
        ("transition_time.S1.A.B", -1, "transition_time.S1.A.B: must be at least 0"),
        ("transition_time.S1.A", 3, "transition_time.S1.A: must be a table"),
        ("transition_cost.A.A", 5, "transition_cost.A.A: a product runs once"),
        ("transition_cost.A.B", "high", "transition_cost.A.B: must be a number"),
        ("sequence", ["A", "B"], "sequence: leaves out C"),
        ("sequence", ["A", "B", "C", "A"], "sequence: lists 'A' 2 times"),
        ("sequence", ["A", "B", "c"], "sequence: unknown product 'c'; did you mean 'C'"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(path, value, message):
    with pytest.raises(gpdesign.InputError, match=re.escape(message)):
        edited(path, value)


@pytest.mark.parametrize("path", ["transition_time.S1.A.C", "transition_cost.A.C"])
def test_a_transition_missing_from_any_table_is_forbidden(path):
    problem = edited(path, REMOVE)
    assert not problem.allows("A", "C")
    assert gpdesign.solve(problem).sequence == ("A", "B", "C")


def test_without_a_cost_table_transitions_are_free():
    assert gpdesign.solve(edited("transition_cost", REMOVE)).profit.transition_cost == 0


def test_a_zero_diagonal_is_accepted():
    assert not edited("transition_time.S1.A.A", 0).allows("A", "A")


def test_sizes_past_the_limits_are_refused():
    product = example("cyclic").to_dict()["products"]["A"]
    with pytest.raises(gpdesign.InputError, match=f"products: .* the limit is {MAX_PRODUCTS}"):
        edited("products", {f"P{i}": product for i in range(MAX_PRODUCTS + 1)})
    with pytest.raises(gpdesign.InputError, match=f"stages: .* the limit is {MAX_STAGES}"):
        edited("stages", [f"S{i}" for i in range(100_000)])


def test_loading_and_checking_import_no_model_and_no_solver():
    script = (
        "import sys, gpdesign, scheduling.cyclic.check;"
        f"gpdesign.load({str(EXAMPLES / 'cyclic.toml')!r});"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = set(run.stdout.split())
    assert "scheduling.cyclic.simulator" in loaded
    assert not loaded & {"pulp", "highspy", "scipy", "cvxpy", "scheduling.cyclic.plant"}
