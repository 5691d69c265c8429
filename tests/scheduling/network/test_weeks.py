"""Orders, calendars and plant state, mixed at random: every method against enumeration."""

import pytest

import scheduling
from scheduling.network.models.steps import common_step
from scheduling.network.plant import Plant
from tests.scheduling.network.enumeration import best_by_enumeration
from tests.scheduling.network.test_agreement import near, no_better
from tests.scheduling.network.weeks import random_week
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(40))
def test_a_grid_that_claims_to_lose_nothing_finds_what_enumeration_does(seed):
    problem, tick = random_week(seed)
    best, exact = best_by_enumeration(problem, tick), common_step(Plant(problem)) is not None
    # The grid's own step is the coarsest that it takes to be exact.
    result = scheduling.formulate(problem, **({} if exact else {"step": tick})).solve()
    assert result.objective == near(best)
    assert (result.status in ("optimal", "infeasible")) == exact


@pytest.mark.parametrize("seed", seeds(10))
def test_the_event_model_finds_what_enumeration_does(seed):
    problem, tick = random_week(seed, ticks=4)
    result = scheduling.formulate(problem, events=6).solve()
    best = best_by_enumeration(problem, tick)
    assert no_better(problem, best, result.objective)
    assert result.objective == near(best) or common_step(Plant(problem)) is None


@pytest.mark.parametrize("seed", seeds(10))
def test_with_variable_times_and_a_grid_that_fits_nothing_every_solution_replays(seed):
    problem, tick = random_week(seed, ticks=5, fixed_sizes=False, variable=True)
    # A model's own `solve` raises unless its solution replays as it is, with no repair.
    for settings in ({"step": 0.7 * tick}, {"events": 2}):
        result = scheduling.formulate(problem, **settings).solve(node_limit=30)
        assert result.status in ("feasible", "no_solution")
        assert not (result.has_solution and scheduling.check(problem, result))
