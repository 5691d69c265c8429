"""No wrong claim, whatever the plant, its units, the solver's faults or the limits."""

import math
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import gpdesign
from gpdesign import MultiperiodPlant
from gpdesign.engine.relaxation.tangent_lp import TangentLP
from gpdesign.solvers.highs import Claim, Highs
from tests.multiperiod import reference
from tests.multiperiod.plants import (
    choose_boxes,
    growing_plant,
    odd_plant,
    one_vessel,
    with_stepped_vessels,
)
from tests.support import example, seeds


@cache
def enumerated(seed):
    return reference.optimum(odd_plant(seed))


def assert_agrees(design, optimum):
    """`optimum` is some feasible plant's, and the design has passed its own check."""
    if optimum == math.inf:
        assert design.status == "infeasible"
        return
    size = max(abs(optimum), 1e-2 * design.investment)
    assert design.status == "optimal"
    assert design.bound <= optimum + 1e-6 * size
    assert design.objective <= optimum + 2e-5 * size


@pytest.mark.parametrize("seed", seeds(10))
def test_against_enumeration(seed, solve):
    assert_agrees(solve(odd_plant(seed)), enumerated(seed))


@pytest.mark.parametrize("seed", seeds(4))
def test_boxes_and_the_engine_agree_on_larger_plants(seed, monkeypatch):
    plant, designs = odd_plant(seed, 3, 4, 4), []
    for wanted in (True, False):
        choose_boxes(monkeypatch, wanted)
        designs.append(gpdesign.solve(plant))
    for one, other in (designs, designs[::-1]):
        assert_agrees(one, other.objective if other.has_solution else math.inf)
    for simpler in (designs[0].comparisons or {}).values():
        assert simpler.status != "feasible" or simpler.objective >= designs[0].bound


@pytest.mark.parametrize("profit", [0, 0.6])
@pytest.mark.parametrize("seed", seeds(2))
def test_boxes_that_are_split_down_to_single_plans_agree(seed, profit, monkeypatch):
    plant = with_stepped_vessels(growing_plant(seed, 4, 3, 6, 2, 3, profit), seed)
    choose_boxes(monkeypatch, False)
    optimum = gpdesign.solve(plant, compare=False).objective
    choose_boxes(monkeypatch, True)
    monkeypatch.setattr("gpdesign.multiperiod.volume_search.search._FEW_PATHS", 1)
    assert_agrees(gpdesign.solve(plant, compare=False), optimum)


def disguised(plant, mass, volume, time, money):
    """The plant in other units, with other names, and its tables in reverse order."""

    def table(named, change):
        return {f"{name}.x": change(value) for name, value in reversed(named.items())}

    def converted(key, value):
        factors = {"size_factor": volume / mass, "demand": mass, "profit": money}
        factors |= {"processing_time": time, "horizon": time, "fixed_cost": money}
        factor = volume if "volume" in key else mass if "batch" in key else factors.get(key)
        if isinstance(value, dict):
            return table(value, lambda each: converted(key, each))
        if isinstance(value, list):
            return [each * factor for each in value]
        return value * factor if factor else value

    def record(keys):
        changed = {key: converted(key, value) for key, value in keys.items()}
        if "cost_coefficient" in keys:
            changed["cost_coefficient"] *= money / volume ** keys["cost_exponent"]
        return changed

    data = plant.to_dict()
    return MultiperiodPlant(
        **{key: table(data[key], record) for key in ("stages", "products")},
        **{key: [record(each) for each in data[key]] for key in ("periods", "expansions")},
    )


@pytest.mark.parametrize("scales", [(1e-3, 1e-3, 3600, 1e-6), (1e3, 1, 1 / 24, 100)])
@pytest.mark.parametrize("seed", seeds(2))
def test_names_order_and_units_do_not_matter(seed, scales, solve):
    design = solve(disguised(odd_plant(seed), *scales))
    assert_agrees(design, enumerated(seed) * scales[-1])


@pytest.mark.parametrize(("margin", "status"), [(1e-6, "optimal"), (0, "optimal"), (-1e-6, None)])
def test_a_horizon_at_the_edge_of_feasibility(margin, status, solve):
    plant = one_vessel(horizon=1200 * (1 + margin), profit=100, max_extra_production=1)
    assert solve(plant).status == (status or "infeasible")


def test_equal_bounds_and_nothing_to_make(solve):
    fixed = one_vessel().replace({"stages.R1.min_volume": 10000})
    assert solve(fixed).objective == pytest.approx(250 * 10000**0.6)
    idle = solve(one_vessel(demand={"A": 0}, profit=10, max_extra_production=0.5))
    assert idle.objective == pytest.approx(250 * 250**0.6 - 15)
    assert idle.periods[0].batch_sizes == {}


def test_ties_between_plans_are_left_to_the_engine(monkeypatch):
    plant = growing_plant(0, 2, 2, 8, 7, max_units=4)
    level = {f"expansions.{k}.cost_factor": (0.9, 0.8)[k > 0] for k in range(7)}
    plant = plant.replace(level | {f"expansions.{k}.fixed_cost": 0 for k in range(7)})
    optimum = gpdesign.solve(plant, compare=False).objective
    choose_boxes(monkeypatch, True)
    monkeypatch.setattr("gpdesign.multiperiod.volume_search.search._OVERCOUNT", -9)
    monkeypatch.setattr("gpdesign.multiperiod.volume_search.search._TIED", 9)
    assert_agrees(gpdesign.solve(plant, compare=False), optimum)


@pytest.mark.parametrize("fault", [0.5, 1e30, math.nan])
def test_faults_in_the_boxes_linear_algebra_leave_the_answer_right(fault, monkeypatch):
    plant, draw = growing_plant(1, 3, 2, 4, 2, 3, profit=0.5), np.random.default_rng(0)
    optimum = gpdesign.solve(plant, compare=False).objective

    def unreliable(matrices, right, real=np.linalg.solve):
        answers = real(matrices, right)
        if matrices.ndim == 3:
            answers[draw.random(len(answers)) < 0.1] *= fault
        return answers

    monkeypatch.setattr(np.linalg, "solve", unreliable)
    assert_agrees(gpdesign.solve(plant, compare=False), optimum)


@pytest.mark.parametrize("chance", [0.3, 1])
@pytest.mark.parametrize("seed", seeds(1))
def test_solver_faults_leave_the_answer_right_or_unproved(seed, chance, solve, monkeypatch):
    plant, draw = (
        growing_plant(seed, 2, 2, 3, 2, 3, profit=0.3 * (seed % 2 == 0)),
        random.Random(seed),
    )
    optimum = gpdesign.solve(plant, compare=False).objective

    def unreliable(wrapper, *limits, real=Highs.run):
        if draw.random() < chance / 2:
            return Claim.FAILED
        if draw.random() >= chance:
            return real(wrapper, *limits)
        # Answer for other costs than those asked about.
        highs = wrapper._highs
        costs = np.array(highs.getLp().col_cost_)
        wrapper.set_cost(costs * [draw.uniform(1, 2) for _ in costs])
        claim, answer = real(wrapper, *limits), highs.getSolution()
        wrapper.set_cost(costs)
        highs.setSolution(answer)
        return claim

    for module in (TangentLP.__module__, "gpdesign.engine.outer.master"):
        monkeypatch.setattr(f"{module}.Highs", type("Unreliable", (Highs,), {"run": unreliable}))
    design = solve(plant, node_limit=600)
    assert design.has_solution
    assert design.bound is None or design.bound <= optimum + 1e-6 * abs(optimum)
    if design.status == "optimal":
        assert_agrees(design, optimum)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 3}])
def test_a_limit_still_gives_a_plant(limit, solve):
    design = solve(growing_plant(0, 4, 3, 8, 3), **limit)
    assert (design.status, design.stop) == ("feasible", next(iter(limit)))


def test_ctrl_c_returns_the_best_so_far(solve):
    pressed = []

    def press_once(progress):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    design = solve(growing_plant(0, 4, 3, 8, 3), callback=press_once)
    assert (design.status, design.stop) == ("feasible", "interrupted")


def test_solves_are_repeatable_in_threads_and_leave_the_plant_alone():
    plant = example("multiperiod")
    before = plant.model_dump()

    def solved(method):
        return gpdesign.solve(plant, method=method).model_copy(update={"seconds": None})

    with ThreadPoolExecutor(4) as pool:
        designs = list(pool.map(solved, ["bb", "oa"] * 2))
    assert designs[:2] == designs[2:]
    assert plant.model_dump() == before
