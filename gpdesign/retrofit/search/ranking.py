"""The best few plans that differ in what they buy and sell."""

import math
from collections.abc import Iterator, Sequence

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Status
from gpdesign.retrofit.operation.equipment_options import Lineup, Owned, Place, lineups_of
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.run import EquipmentSearch
from gpdesign.solvers.k_best import k_best

_Part = Sequence[Sequence[Lineup]]


def best_plans(
    plant: RetrofitPlant, wanted: int, monitor: Monitor, nodes: int | None
) -> Iterator[tuple[RetrofitPlan, bool]]:
    """Best first, each with whether its place is proved. `nodes` limits each search."""
    planner = Planner(plant)

    def solve(
        part: _Part, _: object, rival: RetrofitPlan | None
    ) -> tuple[RetrofitPlan | None, bool]:
        bar = rival.objective if rival else None
        plan = EquipmentSearch(planner, part, monitor.nested(node_limit=nodes), bar).run()
        bar = -math.inf if bar is None else bar
        is_beaten = plan.bound is not None and plan.bound <= bar
        is_proved = is_beaten or plan.status in (Status.OPTIMAL, Status.INFEASIBLE)
        return plan if plan.objective is not None and plan.objective > bar else None, is_proved

    def rest(part: _Part, plan: RetrofitPlan) -> list[_Part]:
        return _others(part, planner.places, planner.equipment_of(plan))

    whole: _Part = lineups_of(planner.places)
    return k_best(wanted, whole, solve, rest, lambda plan: -(plan.objective or 0))


def _others(part: _Part, places: Sequence[Place], taken: Sequence[Owned]) -> list[_Part]:
    """The rest of `part`: what agrees with `taken` up to some place, and differs there."""
    agreed: list[Sequence[Lineup]] = []
    parts: list[_Part] = []
    for at, (lineups, place, owned) in enumerate(zip(part, places, taken, strict=True)):
        if differing := [each for each in lineups if not _agrees(each, place, owned)]:
            parts.append([*agreed, differing, *part[at + 1 :]])
        agreed.append([each for each in lineups if _agrees(each, place, owned)])
    return parts[::-1]


def _agrees(lineup: Lineup, place: Place, owned: Owned) -> bool:
    """A size from a catalogue is a choice of its own."""
    if place.site.standard_volumes:
        return dict(zip(lineup.names, lineup.high, strict=False)) == owned
    return set(lineup.names) == set(owned)
