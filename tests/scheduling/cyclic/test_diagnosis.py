import pytest

import gpdesign
from tests.scheduling.cyclic.plants import typical_plant, without_transitions
from tests.support import example


def diagnosis_of(problem):
    result = gpdesign.solve(problem)
    assert (result.status, result.runs, result.bound) == ("infeasible", None, None)
    for fix in result.diagnosis.fixes:
        assert gpdesign.solve(problem.replace(fix.changes)).has_solution
    return result.diagnosis


def test_too_much_demand_names_the_stage_and_the_shortfall():
    diagnosis = diagnosis_of(example("cyclic").replace({"products.C.demand_rate": 1.35}))
    # 800 × 1.5 / 1.25 × exp(1.1 / 1000) to run, and 9 for the quickest transitions.
    assert "stage S1 needs at least 970.06" in diagnosis.conflict
    assert "shortfall of 170.06" in diagnosis.conflict
    assert "Cut every demand rate by 1" in diagnosis.fixes[0].description


def test_transitions_alone_may_overfill_the_cycle():
    diagnosis = diagnosis_of(example("cyclic").replace({"max_cycle_time": 5}))
    assert "shortfall" in diagnosis.conflict
    assert [list(fix.changes) for fix in diagnosis.fixes] == [["max_cycle_time"]]


def test_tanks_that_are_too_small_are_among_the_fixes():
    problem = example("cyclic")
    tanks = {path: 0.1 for path in problem.inputs() if "tank_capacity" in path}
    problem = problem.replace(tanks | {"max_cycle_time": 100})
    diagnosis = diagnosis_of(problem)
    assert "tanks" in diagnosis.conflict
    assert diagnosis.fixes[-1].changes.keys() == tanks.keys()


@pytest.mark.parametrize(
    ("forbidden", "sequence", "message"),
    [
        ("12 13 14", None, "No product may follow P1"),
        ("12 32 42", None, "No product may precede P2"),
        ("13 14 23 24", None, "no cycle through every product"),
        ("41", ["P1", "P2", "P3", "P4"], "forbidden transition P4 to P1"),
    ],
)
def test_transitions_that_allow_no_cycle_are_named(forbidden, sequence, message):
    pairs = [(f"P{a}", f"P{b}") for a, b in forbidden.split()]
    problem = without_transitions(typical_plant(4, 2, 0), pairs).replace({"sequence": sequence})
    assert message in diagnosis_of(problem).conflict


@pytest.mark.parametrize(
    ("margin", "status"), [(1e-6, "optimal"), (0, "optimal"), (-1e-6, "infeasible")]
)
def test_a_cycle_limit_within_a_millionth_of_infeasible(margin, status):
    problem = typical_plant(2, 1, 0)
    load = sum(made.demand_rate / made.max_rate["S1"] for made in problem.products.values())
    changing = problem.time_between("S1", "P1", "P2") + problem.time_between("S1", "P2", "P1")
    problem = problem.replace({"max_cycle_time": changing / (1 - load) * (1 + margin)})
    assert gpdesign.solve(problem).status == status
