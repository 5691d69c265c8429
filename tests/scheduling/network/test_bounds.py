"""No relaxation cuts off the schedule that enumeration finds, whatever keys the plant has."""

import math
from contextlib import suppress
from functools import cache

import pytest

import scheduling
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.backends.milp import Ending, Milp
from scheduling.network.bounds.periods import PeriodsLp
from scheduling.network.bounds.slots import SlotsMilp
from scheduling.network.bounds.totals import TotalsMilp
from scheduling.network.bounds.useful import paid_to_draw
from scheduling.network.incumbent import Halt, Incumbent
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Plant
from scheduling.network.search.chain_proof import ChainProof
from scheduling.network.search.context import Context
from scheduling.network.search.proofs import most_batches
from tests.scheduling.network.enumeration import best_by_enumeration
from tests.scheduling.network.families import random_lines
from tests.scheduling.network.weeks import random_week
from tests.support import seeds


@cache
def enumerated(seed):
    problem, tick = random_week(seed)
    return problem, best_by_enumeration(problem, tick)


def bound_of(model, **options):
    answer = Milp(model.problem).solve(Monitor(Options()), **options)
    assert answer.ending is not Ending.FAILED
    return math.inf if answer.ending is Ending.INFEASIBLE else answer.bound


def context_of(plant):
    """One that has no schedule, so that no wrong bound is dropped for being beaten."""
    best = Incumbent(plant, Monitor(Options()), idle=False)
    best.offer = best.offer_runs = lambda *_: True
    best.tick = lambda: None
    return Context(best)


def chain_bound(plant):
    proof = ChainProof(context_of(plant))
    with suppress(Halt):
        if proof.weight:
            proof.run(1.0)
    return proof.bound


def all_bounds(plant, cost):
    """By name, each bound on a plant that has a schedule of this cost."""
    horizon = cost if plant.for_makespan else plant.horizon
    bounds = {"chains": chain_bound(plant)}
    for useful in (False, True):
        bounds[f"totals {useful}"] = bound_of(TotalsMilp(plant, Terms(), useful, reached=horizon))
    if not paid_to_draw(plant) and horizon > 0:
        for periods in (3, 7):
            bounds[f"{periods} periods"] = bound_of(PeriodsLp(plant, Terms(), horizon, periods))
        context = context_of(plant)
        counts = {unit: most_batches(context, unit) for unit in plant.units}
        if not any(operation.early for operation in plant.operations):
            bounds["slots"] = bound_of(SlotsMilp(plant, Terms(), counts, plant.horizon), nodes=5)
    return bounds


def assert_no_bound_beats(problem, objective):
    plant = Plant(problem)
    cost = plant.cost(objective)
    too_high = {
        name: x for name, x in all_bounds(plant, cost).items() if (x or -math.inf) > cost + 1e-5
    }
    assert not too_high, cost


@pytest.mark.parametrize("seed", seeds(8))
def test_every_bound_and_the_search_agree_with_enumeration(seed):
    problem, best = enumerated(seed)
    result = scheduling.solve(problem, node_limit=600)
    if best is None:
        assert not result.has_solution
    else:
        assert_no_bound_beats(problem, best)
        assert result.objective == pytest.approx(best, rel=2e-4, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(8))
def test_no_bound_beats_a_schedule_with_open_sizes_and_times(seed):
    problem, tick = random_week(seed, fixed_sizes=False, variable=seed % 2)
    result = scheduling.formulate(problem, step=tick / 2).solve(node_limit=20)
    if result.has_solution:
        assert_no_bound_beats(problem, result.objective)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_chains_never_beat_the_exact_grid_on_lines_of_tasks(seed):
    problem = random_lines(seed)
    result, plant = scheduling.formulate(problem, step=1).solve(node_limit=50), Plant(problem)
    if result.has_solution:
        assert chain_bound(plant) <= plant.cost(result.objective) + 1e-6
