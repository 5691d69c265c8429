import pytest

import gpdesign
from tests.scheduling.cyclic.plants import odd_plant, typical_plant
from tests.support import example, seeds


def test_the_relaxation_alone_bounds_the_profit_and_shows_its_cycle():
    problem = example("cyclic")
    relaxed = gpdesign.formulate(problem).solve()
    assert relaxed.ending == "optimal"
    assert 171.6415 <= relaxed.bound <= 171.6415 * 1.048  # The paper's first gap.
    assert relaxed.sequence == ("A", "C", "B")
    assert relaxed.cycle_time <= 800
    assert relaxed.amounts["A", "S2"] == pytest.approx(0.05 * relaxed.cycle_time)
    assert 1.1 <= relaxed.amounts["A", "S2"] / relaxed.lengths["A", "S2"] <= 1.25


def test_users_may_add_constraints():
    model = gpdesign.formulate(example("cyclic"))
    model.problem += model.follows["A", "C"] == 0
    model.problem += model.frequency >= 1 / 500
    model.problem += model.flow["A", "S2"] >= 0.2
    relaxed = model.solve()
    assert relaxed.sequence == ("A", "B", "C")
    assert relaxed.cycle_time == pytest.approx(500)
    assert relaxed.amounts["A", "S2"] == pytest.approx(100)


def test_no_subtours_form_even_when_nothing_takes_time():
    problem = typical_plant(4, 2, 0)
    changes = {
        path: 0 for path in problem.inputs() if "transition_time" in path or "demand" in path
    }
    pairs = ("P1.P2", "P2.P1", "P3.P4", "P4.P3")
    problem = problem.replace(changes | {f"transition_cost.{pair}": 0 for pair in pairs})
    model = gpdesign.formulate(problem)
    for before, after in (pair.split(".") for pair in pairs):
        model.problem += model.follows[before, after] == 1
    assert model.solve().ending == "infeasible"
    result = gpdesign.solve(problem)
    assert result.status == "optimal"
    assert result.profit.transition_cost > 0


@pytest.mark.parametrize("changes", [{"products.C.demand_rate": 2}, {"max_cycle_time": 5}])
def test_a_plant_far_beyond_its_capacity_has_an_infeasible_relaxation(changes):
    relaxed = gpdesign.formulate(example("cyclic").replace(changes)).solve()
    assert (relaxed.ending, relaxed.sequence) == ("infeasible", None)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_relaxation_never_cuts_off_the_optimum(seed):
    problem = odd_plant(seed)
    result, relaxed = gpdesign.solve(problem), gpdesign.formulate(problem).solve()
    if result.has_solution:
        assert relaxed.bound >= result.objective - 1e-6 * (100 + abs(result.objective))
    else:
        assert result.status == "infeasible"
