"""The best few plans that differ in what they buy and sell, by Murty's (1968) partitioning."""

import math
from collections.abc import Iterator, Sequence

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Status
from gpdesign.retrofit.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search import Search
from gpdesign.retrofit.sites import Lineup, Owned, lineups_of

_Part = Sequence[Sequence[Lineup]]


def best_plans(
    plant: RetrofitPlant, wanted: int, monitor: Monitor, nodes: int | None
) -> Iterator[tuple[RetrofitPlan, bool]]:
    """Best first, each with whether its place is proved. `nodes` limits each search."""
    planner = Planner(plant)
    waiting: list[tuple[float, RetrofitPlan, list[_Part]]] = []
    parts: Sequence[_Part] = [lineups_of(planner.places)]
    is_complete = True
    for still_wanted in range(wanted, 0, -1):
        for part in parts:
            bar = waiting[still_wanted - 1][0] if len(waiting) >= still_wanted else -math.inf
            search = Search(planner, part, monitor.nested(node_limit=nodes), bar)
            plan = search.run()
            is_beaten = plan.bound is not None and plan.bound <= bar
            is_complete &= is_beaten or plan.status in (Status.OPTIMAL, Status.INFEASIBLE)
            if plan.objective is not None and plan.objective > bar:
                waiting.append((plan.objective, plan, _others(part, search.best)))
                waiting.sort(key=lambda entry: -entry[0])
        if not waiting:
            return
        _, plan, parts = waiting.pop(0)
        yield plan, is_complete


def _others(part: _Part, taken: Sequence[Owned]) -> list[_Part]:
    """The rest of `part`: what agrees with `taken` up to some place, and differs there."""
    agreed: list[Sequence[Lineup]] = []
    parts: list[_Part] = []
    for at, (lineups, names) in enumerate(zip(part, taken, strict=True)):
        if differing := [each for each in lineups if set(each.names) != set(names)]:
            parts.append([*agreed, differing, *part[at + 1 :]])
        agreed.append([each for each in lineups if set(each.names) == set(names)])
    return parts[::-1]
