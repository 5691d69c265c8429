"""Random networks with every feature: the methods against enumeration and against each other."""

import pytest

import scheduling
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.backends.milp import Ending, Milp
from scheduling.network.bounds.totals import TotalsMilp
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Plant
from tests.scheduling.network.enumeration import best_by_enumeration
from tests.scheduling.network.networks import in_other_units, random_network, renamed_and_reversed
from tests.support import seeds


def near(value):
    return None if value is None else pytest.approx(value, rel=2e-4, abs=1e-5)


def no_better(problem, value, than):
    sign = 1 if problem.objective == "profit" else -1
    return value is None or (than is not None and sign * (value - than) <= 2e-4 * (1 + abs(than)))


@pytest.mark.parametrize("seed", seeds(4))
def test_the_default_proves_what_enumeration_finds(seed):
    problem = random_network(seed, fixed_sizes=True)
    best, result = best_by_enumeration(problem), scheduling.solve(problem)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == near(best)
    assert no_better(problem, best, result.bound)
    for fix in result.diagnosis.fixes if result.diagnosis else ():
        mended = problem.replace(fix.changes)
        assert mended.horizon > 6 or best_by_enumeration(mended) is not None


@pytest.mark.parametrize("seed", seeds(3))
def test_the_complete_formulations_agree_and_the_papers_is_no_better(seed):
    problem = random_network(seed, horizon=4)
    # A model's own `solve` raises unless its solution replays as it is, with no repair.
    grid, events, paper = (
        scheduling.formulate(problem, **settings).solve().objective
        for settings in ({"step": 1}, {"events": 5}, {"method": "ending-events", "events": 4})
    )
    assert events == near(grid)
    assert no_better(problem, paper, grid)
    assert no_better(problem, grid, scheduling.solve(problem).objective)


@pytest.mark.parametrize("seed", seeds(1))
def test_with_variable_times_every_formulation_replays_within_every_bound(seed):
    problem = random_network(seed, horizon=4, variable=True)
    choices = {"step": 0.5}, {"events": 4}, {"method": "ending-events", "events": 3}
    found = [scheduling.formulate(problem, **choice).solve().objective for choice in choices]
    result = scheduling.solve(problem, node_limit=150)
    plant = Plant(problem)
    for objective in (x for x in (*found, result.objective) if x is not None):
        assert result.status != "infeasible"
        assert result.bound is None or no_better(problem, objective, result.bound)
    answer = Milp(TotalsMilp(plant, Terms()).problem).solve(Monitor(Options()), nodes=20)
    assert answer.ending is not Ending.FAILED
    bound = None if answer.bound is None else plant.objective(answer.bound)
    assert all(no_better(problem, x, bound) for x in (*found, result.objective))


@pytest.mark.parametrize("seed", seeds(1))
def test_names_order_and_units_do_not_matter(seed):
    problem = random_network(seed)
    result = scheduling.solve(problem)
    assert result.status in ("optimal", "infeasible")
    twins = [(renamed_and_reversed(problem), 1)]
    for time, amount, money in ((3600, 1e-3, 100), (1 / 24, 1e6, 1e-6)):
        factor = money if problem.objective == "profit" else time
        twins.append((in_other_units(problem, time, amount, money), factor))
    for twin, factor in twins:
        other = scheduling.solve(twin)
        assert other.status == result.status
        assert (other.objective and other.objective / factor) == near(result.objective)
