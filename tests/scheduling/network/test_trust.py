"""Limits, interrupts, repeatability, and solvers that fail or err."""

import os
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import scheduling
from scheduling.backends.milp import Answer, Ending, Milp
from tests.scheduling.network.enumeration import best_by_enumeration
from tests.scheduling.network.networks import line, random_network, typical_network
from tests.support import ROOT, seeds


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "events", "events": 16},
        {"method": "ending-events", "events": 40},
        {"step": 0.5},
    ],
    ids=str,
)
def test_the_time_limit_holds_with_model_building(options):
    result = scheduling.solve(typical_network(4, 4, 100, 0), time_limit=0.3, **options)
    assert (result.status, result.stop) == ("feasible", "time_limit")
    assert result.seconds < 1.3


def test_no_time_at_all_proves_nothing():
    assert scheduling.solve(line(), time_limit=0).status == "feasible"
    assert scheduling.solve(line(product={"demand": 99}), time_limit=0).status == "no_solution"


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(state):
        if state.objective and not pressed:
            pressed.append(state.objective)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = scheduling.solve(typical_network(3, 3, 16, 1), callback=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert result.objective >= pressed[0]


def test_a_solver_that_ignores_the_limit_is_left_behind(monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: freed.wait(30))
    result = scheduling.solve(line(), time_limit=0.05)
    freed.set()
    assert (result.stop, result.bound) == ("time_limit", None)
    assert result.seconds < 5


def test_concurrent_solves_repeat_the_lone_one_and_leave_the_problem_alone():
    problem = typical_network(2, 3, 10, 1)
    before = problem.to_dict()

    def solved(_):
        return scheduling.solve(problem, node_limit=300).to_dict() | {"seconds": None}

    alone = solved(0)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solved, range(2))) == [alone, alone]
    assert (alone["stop"], problem.to_dict()) == ("node_limit", before)


def test_when_every_milp_fails_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Answer(Ending.FAILED))
    result = scheduling.solve(line())
    assert (result.status, result.stop, result.bound) == ("feasible", "solver_failure", None)
    assert result.objective > 0


def test_a_bound_that_a_schedule_beats_is_dropped(monkeypatch):
    honest = Milp.solve

    def wrong_with_a_cutoff(milp, monitor, **options):
        if options.get("cutoff") is not None:
            return Answer(Ending.INFEASIBLE)
        return honest(milp, monitor, **options)

    monkeypatch.setattr(Milp, "solve", wrong_with_a_cutoff)
    result = scheduling.solve(line(middle={"capacity": 2}), node_limit=100)
    assert 0 < result.objective <= result.bound == pytest.approx(36)


@pytest.mark.parametrize("seed", seeds(2))
def test_errors_and_inaccurate_answers_never_give_a_wrong_claim(seed, monkeypatch):
    problem, draw = random_network(seed, fixed_sizes=True), random.Random(seed)
    status, solution = highspy.Highs.getModelStatus, highspy.Highs.getSolution

    def failing(highs):
        return highspy.HighsModelStatus.kSolveError if draw.random() < 0.3 else status(highs)

    def inaccurate(highs):
        found, error = solution(highs), draw.choice([0, 0, 1e-7, 1e-4, 0.1])
        found.col_value = [value + draw.gauss(0, error) for value in found.col_value]
        return found

    monkeypatch.setattr(highspy.Highs, "getModelStatus", failing)
    monkeypatch.setattr(highspy.Highs, "getSolution", inaccurate)
    result, best = scheduling.solve(problem, node_limit=200), best_by_enumeration(problem)
    if best is None:
        assert not result.has_solution
    else:
        sign = 1 if problem.objective == "profit" else -1
        assert result.status != "infeasible"
        assert result.bound is None or sign * (result.bound - best) >= -1e-4
        assert result.status != "optimal" or result.objective == pytest.approx(best, 2e-4, 1e-4)


def test_oversized_models_are_refused_under_a_cap_on_memory_and_time():
    pytest.importorskip("resource")
    script = """
import resource, pytest, gpdesign
from tests.scheduling.network.networks import line
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for problem, options in (line(1e12), {}), (line(), {"step": 1e-12}), (line(), {"events": 900}):
    with pytest.raises(gpdesign.InputError, match="the limit is|would weigh more"):
        gpdesign.solve(problem, **options)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=False)
    assert ended.returncode == 0
