"""Orders, calendars and plant state, mixed at random: every method against enumeration."""

import random
import re
from contextlib import suppress

import pytest

import scheduling
from gpdesign import InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.backends.milp import Milp
from scheduling.network.models.base import Terms
from scheduling.network.models.grid import GridMilp, common_step, exact_grid
from scheduling.network.plant import Plant
from tests.scheduling.network.enumeration import best_by_enumeration
from tests.scheduling.network.test_agreement import near, no_better
from tests.scheduling.network.weeks import random_week, upset
from tests.support import seeds


def assert_as_enumeration(problem, result, best):
    """Where a grid is exact the result is proved. Elsewhere no bound may cut the best off."""
    assert result.bound is None or no_better(problem, best, result.bound)
    assert result.status != "infeasible" or best is None
    if common_step(Plant(problem)) is not None:
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == near(best)


@pytest.mark.parametrize("seed", seeds(16))
def test_the_default_proves_what_enumeration_finds_and_its_fixes_work(seed):
    problem, tick = random_week(seed)
    # Where no grid is exact, no proof may come to end the search.
    result = scheduling.solve(problem, node_limit=None if common_step(Plant(problem)) else 50)
    assert_as_enumeration(problem, result, best_by_enumeration(problem, tick))
    for fix in result.diagnosis.fixes if result.diagnosis else ():
        mended = problem.replace(fix.changes)
        assert scheduling.solve(mended, callback=lambda x: x.objective is not None).has_solution


@pytest.mark.parametrize("seed", seeds(4))
def test_with_free_sizes_the_default_and_the_grid_method_agree(seed):
    problem, _ = random_week(seed, ticks=6, fixed_sizes=False)
    default, grid = (
        scheduling.solve(problem, method=x, node_limit=200) for x in (None, "discrete")
    )
    for one, other in ((default, grid), (grid, default)):
        assert one.status != "infeasible" or not other.has_solution
        assert one.bound is None or no_better(problem, other.objective, one.bound)
    assert no_better(problem, grid.objective, default.objective) or default.status == "feasible"


@pytest.mark.parametrize("seed", seeds(16))
def test_rescheduling_is_as_good_and_keeps_as_much_as_enumeration(seed):
    problem, tick = random_week(seed)
    old = scheduling.formulate(problem, step=tick).solve()
    changed, now = upset(problem, tick, seed)
    if not old.has_solution:
        with pytest.raises(InputError, match="has no batches"):
            scheduling.reschedule(changed, old, now)
        return
    try:
        new = scheduling.reschedule(changed, old, now)
    except InputError as error:
        assert "what has started" in str(error)
        assert changed.downtime != problem.downtime
        return
    assert_as_enumeration(changed, new, best_by_enumeration(changed, tick, old, now))
    if new.status == "optimal" and problem.objective == "profit":
        bonus = 1e-3
        most = (best_by_enumeration(changed, tick, old, now, bonus) - new.objective) / bonus
        planned = sum(batch.start > now - tick / 2 for batch in old.batches)
        kept = planned - sum(move.change != "added" for move in new.moves)
        assert kept >= round(most)


@pytest.mark.parametrize("seed", seeds(40))
def test_a_grid_that_claims_to_lose_nothing_finds_what_enumeration_does(seed):
    problem, tick = random_week(seed)
    best, exact = best_by_enumeration(problem, tick), common_step(Plant(problem)) is not None
    # The grid's own step is the coarsest that it takes to be exact.
    result = scheduling.formulate(problem, **({} if exact else {"step": tick})).solve()
    assert result.objective == near(best)
    assert (result.status in ("optimal", "infeasible")) == exact


@pytest.mark.parametrize("seed", seeds(20))
def test_a_grid_of_unequal_ticks_is_as_good_as_the_finest_equal_one(seed):
    problem, tick = random_week(seed, ticks=6)
    draw = random.Random(seed)
    paths = [x for x in problem.inputs() if re.search(r"(due|\.time|\.end|^downtime.*\.1)$", x)]
    paths += [x for x in problem.inputs() if re.search(r"(limit|price)\.1\.0$", x)]
    for path in draw.sample(paths, min(len(paths), 2)):
        with suppress(InputError):
            problem = problem.replace(
                {path: problem.inputs()[path] - tick * draw.choice([1, 2]) / 3}
            )
    plant = Plant(problem)
    if grid := exact_grid(plant, plant.horizon):
        found = Milp(GridMilp(plant, Terms(), grid).problem).solve(Monitor(Options())).objective
        fine = scheduling.formulate(problem, step=tick / 3).solve().objective
        assert (found if found is None else plant.objective(found)) == near(fine)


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
