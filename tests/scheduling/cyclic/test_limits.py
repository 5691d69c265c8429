import random
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import pytest

import gpdesign
from scheduling.cyclic.problem import MAX_PRODUCTS, MAX_STAGES
from tests.scheduling.cyclic.plants import typical_plant, without_transitions
from tests.support import long_run_only

HARD = typical_plant(6, 5, 0)


def timeless(result):
    return result.model_copy(update={"seconds": None})


@pytest.mark.parametrize(
    ("size", "method"),
    [
        ((25, 6), "global"),
        ((40, 8), "local"),
        pytest.param((MAX_PRODUCTS, MAX_STAGES), "global", marks=long_run_only),
    ],
)
def test_the_time_limit_holds(size, method):
    result = gpdesign.solve(typical_plant(*size, 0), time_limit=0.3, method=method)
    assert result.stop == "time_limit"
    assert result.seconds < 1.3


def test_no_time_gives_no_claim():
    result = gpdesign.solve(HARD, time_limit=0)
    assert (result.status, result.bound, result.sequence) == ("no_solution", None, None)


def test_the_node_limit_leaves_a_valid_bound():
    problem = typical_plant(5, 3, 0)
    result = gpdesign.solve(problem, node_limit=2)
    assert (result.status, result.stop, result.nodes) == ("feasible", "node_limit", 2)
    assert result.objective <= gpdesign.solve(problem).bound < result.bound


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(progress):
        if progress.objective is not None:
            signal.raise_signal(signal.SIGINT)

    result = gpdesign.solve(HARD, callback=interrupt)
    assert (result.status, result.stop) == ("feasible", "interrupted")


def test_progress_only_improves_and_ends_at_the_result():
    result = gpdesign.solve(typical_plant(5, 3, 1))
    bounds = [step.bound for step in result.history]
    profits = [step.objective for step in result.history if step.objective is not None]
    assert bounds == sorted(bounds, reverse=True)
    assert profits == sorted(profits)
    assert (profits[-1], bounds[-1]) == (result.objective, result.bound)


def test_solves_repeat_exactly_even_side_by_side_and_change_no_problem():
    problems = [typical_plant(4, 2, seed) for seed in range(3)]
    before = [problem.to_dict() for problem in problems]
    alone = [timeless(gpdesign.solve(problem)) for problem in problems]
    with ThreadPoolExecutor(6) as pool:
        assert [timeless(result) for result in pool.map(gpdesign.solve, problems * 2)] == alone * 2
    assert [problem.to_dict() for problem in problems] == before


@pytest.mark.parametrize("size", [(15, 2), (30, 5), (10, 10), (MAX_PRODUCTS, 8)])
def test_a_large_plant_has_a_schedule_before_its_first_node(size):
    result = gpdesign.solve(typical_plant(*size, 0), callback=lambda step: True)
    assert (result.status, result.nodes) == ("feasible", 0)


@pytest.mark.parametrize("keys", [{"tank_capacity": 6}, {"max_rate": 30, "yield_constant": 100}])
def test_so_has_one_whose_first_order_overflows_its_tanks(keys):
    problem = typical_plant(30, 5, 1)
    changes = {
        path: value for path in problem.inputs() for key, value in keys.items() if key in path
    }
    result = gpdesign.solve(problem.replace(changes), callback=lambda step: True)
    assert (result.status, result.nodes) == ("feasible", 0)


def test_a_huge_plant_has_a_bound_before_its_first_node():
    result = gpdesign.solve(typical_plant(25, 4, 0), callback=lambda step: step.bound is not None)
    assert result.nodes == 0
    assert result.objective < result.bound


def test_the_first_schedule_keeps_to_the_transitions_that_are_allowed():
    problem, draw = typical_plant(16, 2, 0), random.Random(0)
    banned = [pair for pair in permutations(problem.products, 2) if draw.random() < 0.6]
    result = gpdesign.solve(without_transitions(problem, banned), callback=lambda step: True)
    assert (result.status, result.nodes) == ("feasible", 0)
