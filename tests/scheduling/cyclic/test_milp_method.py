import pulp
import pytest

import gpdesign
from scheduling.backends.milp import Answer, Ending, Milp
from tests.scheduling.cyclic.plants import odd_plant
from tests.scheduling.cyclic.test_search import assert_same_answer
from tests.support import case, example, long_run_only, seeds


@pytest.mark.parametrize(
    "name", ["cyclic_3x2_long", "cyclic_4x2", pytest.param("cyclic_5x3", marks=long_run_only)]
)
def test_reference_cases_are_proved(name):
    problem, expected = case(name)
    result = gpdesign.solve(problem, method="milp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(*expected.values(), rel=1e-4)


@pytest.mark.parametrize("seed", seeds(4))
def test_it_agrees_with_the_default_method(seed):
    problem = odd_plant(seed + 40)
    assert_same_answer(gpdesign.solve(problem, method="milp"), gpdesign.solve(problem))


def test_it_runs_on_another_solver(monkeypatch):
    if not {"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True)):
        pytest.skip("CBC is not installed")
    solve, solvers = pulp.LpProblem.solve, []
    monkeypatch.setattr(pulp.LpProblem, "solve", lambda p, s: solvers.append(s) or solve(p, s))
    result = gpdesign.solve(example("cyclic"), method="milp", solver="cbc")
    assert (result.status, round(result.objective, 2)) == ("optimal", 171.64)
    assert {solver.name for solver in solvers} in ({"PULP_CBC_CMD"}, {"COIN_CMD"})


def test_its_first_bound_is_that_of_the_open_model():
    problem = example("cyclic")
    first = gpdesign.solve(problem, method="milp", node_limit=1).bound
    assert first == pytest.approx(gpdesign.formulate(problem).solve(gap=0).bound, rel=1e-4)


def test_a_failed_milp_leaves_the_proof_to_the_linear_programs(monkeypatch):
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Answer(Ending.FAILED))
    problem = example("cyclic")
    assert_same_answer(gpdesign.solve(problem, method="milp"), gpdesign.solve(problem))
