"""Fixes for unmet demand: how long it would take, and how much can be made in time."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from gpdesign.core.result import Fix
from scheduling.network.diagnosis.trials import Trials, rounded
from scheduling.network.incumbent import Incumbent
from scheduling.network.timetable import replayed

_LONGER = 1_000
"""The multiple of the horizon beyond which more time is taken not to help."""
_LONGER_BY_CALENDAR = 8
"""The same where downtime repeats, and every week more is more to plan."""


def with_more_time(trials: Trials) -> Incumbent | None:
    """The search for the least makespan, in a horizon that is far longer."""
    problem = trials.problem
    factor = _LONGER_BY_CALENDAR if problem.repeating_downtime else _LONGER
    data = problem.model_dump(mode="json")
    for material in data["materials"].values():
        if material["demand"]:
            # A product cannot outlast a horizon that is far too long. The fix is tested with it.
            material["max_wait"] = None
    return trials.search(data | {"horizon": factor * problem.horizon, "objective": "makespan"})


def time_cannot_help(trials: Trials, slower: Incumbent | None) -> bool:
    problem = trials.problem
    perishes = any(material.max_wait is not None for material in problem.materials.values())
    return bool(slower and slower.infeasible and not (perishes or problem.repeating_downtime))


def longer_horizon(trials: Trials, slower: Incumbent | None) -> Fix | None:
    if slower is None or slower.replay is None:
        return None
    end = max([slower.replay.makespan, *slower.replay.leaves])
    options = ({"horizon": rounded(end, ROUND_CEILING, digits)} for digits in (6, 11))
    changes = trials.first_that_works(slower.replay, options)
    if changes is None or changes["horizon"] <= trials.problem.horizon:
        return None
    what = f"lengthen the horizon to {changes['horizon']:.11g}"
    return Fix(description=f"{what}, in which the whole demand can be made", changes=changes)


def smaller_demands(trials: Trials) -> Fix | None:
    nearest: Incumbent | None = trials.best
    if trials.best.infeasible or trials.best.plant.for_makespan or trials.best.plan is None:
        data = trials.problem.model_dump(mode="json") | {"objective": "profit"}
        nearest = trials.search(data, soft=True)
    if nearest is None or nearest.plan is None or not nearest.plan.runs:
        return None
    replay = replayed(nearest.plant, nearest.plan.runs, nearest.plan.leaves)
    made = {
        name: rounded(max(levels[-1].amount, 0.0), ROUND_FLOOR)
        for name, levels in replay.stocks.items()
        if max(levels[-1].amount, 0.0) < trials.problem.materials[name].demand
    }
    changes = {f"materials.{name}.demand": amount for name, amount in made.items()}
    if not (made and trials.first_that_works(replay, [changes])):
        return None
    amounts = " and ".join(f"{amount:g} of {name}" for name, amount in made.items())
    return Fix(description=f"lower the demand to {amounts}, which can be made", changes=changes)
