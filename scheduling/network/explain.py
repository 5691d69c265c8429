"""Explains a network with no schedule. Each fix rests on a schedule that replays."""

from gpdesign.core.result import Diagnosis, Fix
from gpdesign.core.table import listed
from scheduling.network.check import broken_rules
from scheduling.network.diagnosis.demands import (
    longer_horizon,
    smaller_demands,
    time_cannot_help,
    with_more_time,
)
from scheduling.network.diagnosis.orders import Orders
from scheduling.network.diagnosis.trials import Trials
from scheduling.network.incumbent import Incumbent
from scheduling.network.timetable import replayed


def explain(best: Incumbent) -> Diagnosis:
    """A milder fix than those that it states may exist."""
    trials, problem = Trials(best), best.plant.given
    fixes: list[Fix | None] = []
    demands = {name: m.demand for name, m in problem.materials.items() if m.demand}
    idle = replayed(best.plant, [])
    wanted = [
        f"{x:.6g} of {name}" for name, x in demands.items() if x > idle.stocks[name][-1].amount
    ]
    conflict = ""
    if best.plant.orders:
        orders = Orders(trials)
        suspects = orders.conflict() if best.infeasible else orders.late
        conflict = _about_orders(orders, suspects, best.infeasible, bool(demands))
        fixes += orders.fixes(suspects or orders.late)
    if wanted and not conflict:
        slower = with_more_time(trials)
        verdict = "No schedule can make" if best.infeasible else "No schedule was found that makes"
        conflict = f"{verdict} {' and '.join(wanted)} within the horizon of {problem.horizon:.6g}."
        if time_cannot_help(trials, slower):
            conflict += " Time is not what is short: look at stocks, storage and utilities."
        fixes += [longer_horizon(trials, slower), smaller_demands(trials)]
    if not conflict:
        verdict = "No schedule keeps" if best.infeasible else "No schedule was found that keeps"
        faults = list(broken_rules(idle))
        # What is there already, or on its way, is more telling than an order that is not made.
        fault = min(faults, key=lambda x: "more is taken" in x.message, default=None)
        conflict = f"{verdict} every rule." + f" If no batch starts, {fault}." * bool(fault)
    distinct = {fix.model_dump_json(include={"changes"}): fix for fix in fixes if fix}
    return Diagnosis(conflict=conflict, fixes=tuple(distinct.values()))


def _about_orders(orders: Orders, places: list[int], proved: bool, with_demands: bool) -> str:
    if not places:
        return ""
    named = listed([orders.named(place) for place in places], 8)
    if not proved:
        return f"No schedule was found that meets every order. The nearest is late with {named}."
    besides = ", along with the demands" * with_demands
    if len(places) == 1:
        return f"No schedule can meet {orders.named(places[0])}{besides}."
    return f"No schedule can meet these orders together{besides}: {named}."
