"""Explains unmet demand: how long it would take, and how much can be made in time."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Diagnosis, Fix
from scheduling.network.check import broken_rules
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.search.rounds import brief_search
from scheduling.network.timetable import as_batches

_LONGER = 1_000
"""The multiple of the horizon beyond which more time is taken not to help."""


def explain(best: Incumbent) -> Diagnosis:
    """Each fix rests on a schedule that replays. A better one than it states may exist."""
    problem = best.plant.problem
    demands = {name: m.demand for name, m in problem.materials.items() if m.demand > m.initial}
    wanted = " and ".join(f"{amount:.6g} of {name}" for name, amount in demands.items())
    verdict = "No schedule can make" if best.infeasible else "No schedule was found that makes"
    conflict = f"{verdict} {wanted} within the horizon of {problem.horizon:.6g}."
    nearest = best
    if best.infeasible or best.plant.for_makespan or best.plan is None:
        nearest = _brief_search(problem.replace({"objective": "profit"}), best.monitor, soft=True)
    changes = {"horizon": _LONGER * problem.horizon, "objective": "makespan"}
    slower = _brief_search(problem.replace(changes), best.monitor, soft=False)
    if slower.infeasible:
        conflict += " Time is not what is short: look at stocks, storage and utilities."
    fixes = (_longer_horizon(problem, slower), _smaller_demands(nearest))
    return Diagnosis(conflict=conflict, fixes=tuple(fix for fix in fixes if fix))


def _brief_search(problem: NetworkProblem, parent: Monitor, soft: bool) -> Incumbent:
    """One round of the search. With `soft`, it goes on where the demand is out of reach."""
    best = Incumbent(Plant(problem), parent.nested(), soft=soft)
    brief_search(best)
    return best


def _longer_horizon(problem: NetworkProblem, slower: Incumbent) -> Fix | None:
    if slower.objective is None:
        return None
    horizon = _rounded(slower.objective, ROUND_CEILING)
    if horizon <= problem.horizon:
        return None
    description = f"lengthen the horizon to {horizon:g}, in which the whole demand can be made"
    return Fix(description=description, changes={"horizon": horizon})


def _smaller_demands(best: Incumbent) -> Fix | None:
    problem = best.plant.problem
    batches = as_batches(best.plant, best.plan.runs if best.plan else [])
    made = {
        name: _rounded(max(levels[-1].amount, 0.0), ROUND_FLOOR)
        for name, levels in Replay(problem, batches).stocks.items()
        if levels[-1].amount < problem.materials[name].demand
    }
    changes = {f"materials.{name}.demand": amount for name, amount in made.items()}
    if not (made and batches) or any(broken_rules(Replay(problem.replace(changes), batches))):
        return None
    amounts = " and ".join(f"{amount:g} of {name}" for name, amount in made.items())
    return Fix(description=f"lower the demand to {amounts}, which can be made", changes=changes)


def _rounded(value: float, direction: str) -> float:
    """Six digits, on the safe side."""
    return float(Context(prec=6, rounding=direction).create_decimal(f"{value:.11g}"))
