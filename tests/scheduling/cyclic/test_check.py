import math

import numpy as np
import pytest

import gpdesign
from gpdesign.core.paths import leaves, locate
from scheduling import CyclicProblem, CyclicSchedule
from tests.scheduling.cyclic.reference import schedule_of
from tests.support import example


@pytest.fixture(scope="module")
def solved():
    problem = example("cyclic")
    return problem, gpdesign.solve(problem)


def changed(result, path, value):
    data = result.to_dict()
    container, key = locate(data, path)
    container[key] = value
    return CyclicSchedule.from_dict(data)


def complaints(problem, result):
    return "\n".join(map(str, gpdesign.check(problem, result)))


def one_tank(filling, draining, cycle_time=100):
    """One product with two runs, each given as (start, length, rate)."""
    product = {
        "price": 10,
        "feed_cost": 1,
        "holding_cost": 0.01,
        "min_rate": {"up": 0.1, "down": 0.1},
        "max_rate": {"up": 5, "down": 5},
        "yield_constant": {"up": 4},
        "operating_cost": {"up": 0.5, "down": 0.25},
        "tank_cost": {"up": 3},
    }
    problem = CyclicProblem(stages=["up", "down"], max_cycle_time=100, products={"A": product})
    timing = {("A", "up"): filling, ("A", "down"): draining}
    return problem, schedule_of(problem, ["A"], cycle_time, timing)


@pytest.mark.parametrize(
    ("draining", "peak"),
    [
        pytest.param((5, 40, 1), 25, id="peaks as filling ends"),
        pytest.param((15, 10, 4), 30, id="peaks as draining starts"),
        pytest.param((30, 40, 1), 40, id="no overlap"),
        pytest.param((90, 40, 1), 50, id="still draining when the next cycle has filled it"),
    ],
)
def test_tank_levels_agree_with_small_time_steps(draining, peak):
    problem, schedule = one_tank((0, 20, 2), draining)
    assert not gpdesign.check(problem, schedule)
    assert schedule.tank_peaks["A"]["up"] == pytest.approx(peak)
    times = np.arange(0.05, 400, 0.1)
    start, length, rate = draining
    outflow = rate * ((times > start) & ((times - start) % 100 < length))
    stepped = np.cumsum(2.0 * (times % 100 < 20) - outflow)[-1000:] * 0.1
    corners = np.array(schedule.tank_levels["A"]["up"]).T
    assert np.interp(times[:1000] + 0.05, *corners) == pytest.approx(stepped, abs=1e-6)


def test_profit_terms_match_a_hand_calculation():
    _, schedule = one_tank((0, 20, 2), (5, 40, 1))
    feed = 40 * math.exp(2 / 4)
    assert dict(schedule.profit) == pytest.approx(
        {
            "sales": 10 * 40 / 100,
            "feed_cost": feed / 100,
            "operating_cost": (0.5 * 2 * feed + 0.25 * 1 * 40) / 100,
            "transition_cost": 0,
            "tank_cost": 3 * 25 / 100,
            "holding_cost": 0.01 * 40 * (1 - 40 / 100) / 2,
        }
    )


@pytest.mark.parametrize(
    ("filling", "draining", "message"),
    [
        ((10, 20, 2), (5, 40, 1), "runs dry"),
        ((0, 20, 2), (5, 10, 4), "runs dry"),
        ((0, 20, 2), (5, 39, 1), "gets 40 a cycle, but gives 39"),
        ((0, 20, 2), (5, 200, 0.2), "runs.1.length"),
        ((0, -20, 2), (5, -40, 1), "runs.0.length"),
        ((-5, 20, 2), (5, 40, 1), "runs.0.start"),
        ((0, 20, 2), (1e12, 40, 1), "runs.1.start"),
    ],
)
def test_impossible_runs_are_caught_though_their_figures_add_up(filling, draining, message):
    assert message in complaints(*one_tank(filling, draining))


def test_any_changed_figure_is_caught(solved):
    problem, result = solved
    keys = ("objective", "cycle_time", "runs", "tank_peaks", "tank_levels", "idle_time", "profit")
    figures = [
        (path, value)
        for path, value in leaves({key: result.to_dict()[key] for key in keys})
        if isinstance(value, float)
    ]
    assert len(figures) > 60
    for path, value in figures:
        for step in (-0.01, 0.01):
            assert complaints(problem, changed(result, path, value + step)), path


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("sequence", ["A", "C"], "every product once"),
        ("sequence", [], "every product once"),
        ("sequence", ["A", "C", "Z"], "every product once"),
        ("sequence", ["C", "B", "A"], "must open with A"),
        ("sequence", ["A", "B", "C"], "transition_time"),
        ("runs", [], "has 0 runs"),
        ("runs", None, "runs: is missing"),
        ("runs.0.product", "Z", "no product 'Z'"),
        ("runs.0.stage", "S2", "has 2 runs"),
        ("runs.1.start", 60, "not as its transition ends"),
        ("runs.0.rate", 1e300, "max_rate"),
        ("cycle_time", 0, "must be above 0"),
        ("cycle_time", 799, "more time than the cycle has"),
        ("tank_peaks", {"A": {"S1": 5}}, "tank_peaks.B: is missing"),
        ("tank_levels.A", {"S2": []}, "tank_levels.A.S1: is missing"),
        ("tank_levels.A.S1", [], "has 0 corners"),
        ("idle_time", {"S3": 0}, "idle_time.S3"),
        ("bound", 170, "below the profit"),
    ],
)
def test_a_corrupted_result_is_caught(solved, path, value, message):
    problem, result = solved
    assert message in complaints(problem, changed(result, path, value))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_cycle_time": 799}, "above max_cycle_time"),
        ({"min_cycle_time": 801, "max_cycle_time": 900}, "below min_cycle_time"),
        ({"products.A.demand_rate": 0.0501}, "the demand rate of A"),
        ({"products.A.max_rate.S1": 1.249}, "above max_rate"),
        ({"products.C.min_rate.S2": 1.249}, "below min_rate"),
        ({"products.B.tank_capacity.S1": 8.9}, "above the capacity"),
        ({"products.A.yield_constant.S2": 2000}, "a cycle, but gives"),
        ({"products.A.yield_constant.S1": 11}, "profit.feed_cost"),
        ({"transition_cost.A": {"B": 1}}, "from A to C is forbidden"),
        ({"sequence": ["B", "C", "A"]}, "not the fixed order"),
    ],
)
def test_a_schedule_that_breaks_a_limit_is_caught(solved, changes, message):
    problem, result = solved
    assert message in complaints(problem.replace(changes), result)
