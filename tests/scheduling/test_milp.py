import itertools
import random

import highspy
import pulp
import pytest

from gpdesign import InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.backends.milp import Ending, Milp, solver_named, write_model

pytestmark = pytest.mark.filterwarnings("ignore:PULP_CBC_CMD is deprecated")
INSTALLED = pulp.listSolvers(onlyAvailable=True)
SOLVERS = [name for name in ("HiGHS", "PULP_CBC_CMD", "SCIP_PY") if name in INSTALLED]
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def monitor(**options):
    return Monitor(Options(**options))


def knapsack(items=10, rows=2, sense=pulp.LpMaximize):
    """Best value of the items that fit, plus 100; negated when minimising."""
    draw = random.Random(items)
    problem = pulp.LpProblem("knapsack", sense)
    take = [problem.add_variable(f"take_{item}", cat="Binary") for item in range(items)]
    weights = [[draw.randint(100, 999) for _ in take] for _ in range(rows)]
    values = [sum(column) + draw.randint(0, 50) for column in zip(*weights, strict=True)]
    problem += -sense * (pulp.lpDot(values, take) + 100)
    for row in weights:
        problem += pulp.lpDot(row, take) <= sum(row) // 2
    return problem, take, values, weights


def enumerated(values, weights):
    return 100 + max(
        sum(itertools.compress(values, choice))
        for choice in itertools.product((0, 1), repeat=len(values))
        if all(sum(itertools.compress(row, choice)) <= sum(row) // 2 for row in weights)
    )


@every_solver
@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_objective_and_bound_keep_the_sense_and_the_constant(solver, sense):
    problem, _, values, weights = knapsack(sense=sense)
    best = -sense * enumerated(values, weights)
    answer = Milp(problem).solve(monitor(solver=solver))
    assert answer.ending is Ending.OPTIMAL
    assert answer.objective == pytest.approx(best) == answer.value(problem.objective)
    assert 0 <= sense * (answer.objective - answer.bound) <= 1e-5 * abs(best)


@every_solver
def test_bounds_hold_for_one_solve_and_infeasibility_leaves_no_values(solver):
    problem, take, *_ = knapsack()
    milp, watch = Milp(problem), monitor(solver=solver)
    answer = milp.solve(watch, bounds=[(variable, 1, 1) for variable in take])
    assert (answer.ending, answer.has_solution, answer.values) == (Ending.INFEASIBLE, False, {})
    assert milp.solve(watch).ending is Ending.OPTIMAL


@every_solver
def test_relaxing_drops_integrality(solver):
    problem, _, values, weights = knapsack()
    answer = Milp(problem).solve(monitor(solver=solver), relax=True)
    assert answer.bound == answer.objective > enumerated(values, weights) + 1


@every_solver
def test_a_cutoff_keeps_better_solutions_and_limits_the_bound(solver):
    problem, _, values, weights = knapsack()
    best, watch = enumerated(values, weights), monitor(solver=solver)
    assert Milp(problem).solve(watch, cutoff=best - 0.5).objective == pytest.approx(best)
    answer = Milp(problem).solve(watch, cutoff=best + 5)
    assert (answer.ending, answer.objective, answer.bound) == (Ending.INFEASIBLE, None, best + 5)


@every_solver
def test_a_time_limit_is_not_called_optimal(solver):
    answer = Milp(knapsack(150, 20)[0]).solve(monitor(solver=solver, time_limit=0.2, gap=0))
    assert answer.ending is Ending.STOPPED


def test_a_node_budget_stops_with_a_solution_and_a_bound():
    watch = monitor(gap=0)
    answer = Milp(knapsack(30, 4)[0]).solve(watch, nodes=3)
    assert answer.ending is Ending.STOPPED
    assert answer.bound > answer.objective
    assert 0 < watch.nodes == answer.nodes <= 4


def test_the_monitor_can_stop_a_running_solve():
    watch = monitor(gap=0, callback=lambda state: True)
    answer = Milp(knapsack(150, 20)[0]).solve(
        watch, on_solution=lambda found: watch.report(found.objective, None)
    )
    assert answer.ending is Ending.STOPPED
    assert answer.objective >= watch.history[0].objective


def test_a_start_is_the_first_solution():
    problem, take, values, _ = knapsack(30, 4)
    seen = []
    start = [(variable, place == 0) for place, variable in enumerate(take)]
    Milp(problem).solve(monitor(), nodes=1, start=start, on_solution=seen.append)
    assert seen[0].objective == pytest.approx(100 + values[0])


def test_an_unbounded_problem_proves_nothing():
    problem = pulp.LpProblem("open", pulp.LpMaximize)
    problem += 1.0 * problem.add_variable("x", 0, cat="Integer")
    answer = Milp(problem).solve(monitor())
    assert (answer.ending, answer.bound) == (Ending.FAILED, None)


def test_a_point_that_breaks_the_rows_is_a_failure(monkeypatch):
    honest = highspy.Highs.getSolution

    def everything(highs):
        solution = honest(highs)
        solution.col_value = [1.0] * len(solution.col_value)
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", everything)
    answer = Milp(knapsack()[0]).solve(monitor())
    assert (answer.ending, answer.objective, answer.bound) == (Ending.FAILED, None, None)


def test_solver_names():
    assert solver_named(None) == solver_named("highs") == "HiGHS"
    with pytest.raises(InputError, match=r"solver: unknown .* did you mean 'GUROBI'"):
        solver_named("gurobbi")
    with pytest.raises(InputError, match="mipcl is not installed"):
        solver_named("mipcl")


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_model_has_the_same_best_choice(tmp_path, suffix):
    problem, _, values, weights = knapsack()
    write_model(problem, tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    point = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    chosen = sum(values[item] * point[f"take_{item}"] for item in range(10))
    assert 100 + chosen == pytest.approx(enumerated(values, weights))


def test_export_names_a_bad_path(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.mps or \.lp"):
        write_model(knapsack()[0], tmp_path / "model.txt")
    with pytest.raises(InputError, match="cannot be written"):
        write_model(knapsack()[0], tmp_path / "absent" / "model.lp")
