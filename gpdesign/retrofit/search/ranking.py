"""The best few plans that differ in what they buy and sell."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Status
from gpdesign.retrofit.operation.equipment_options import Lineup, Owned, Place, lineups_of
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.run import EquipmentSearch
from gpdesign.solvers.k_best import k_best

Part = Sequence[Sequence[Lineup]]
"""The lineups that each place may have."""

PartSolver = Callable[[Part, Monitor, float | None], RetrofitPlan]
"""Gives the best plan in a part, if that beats a profit."""

_NODES_BY_DEFAULT = 200  # For each search of a list of plans that was not asked for.


def best_plans(
    plant: RetrofitPlant, wanted: int, monitor: Monitor, is_thorough: bool
) -> Iterator[tuple[RetrofitPlan, bool]]:
    planner = Planner(plant)

    def solve(part: Part, inner: Monitor, beat: float | None) -> RetrofitPlan:
        return EquipmentSearch(planner, part, inner, beat).run(keeps_empty=True)

    return ranked(planner, lineups_of(planner.places), solve, wanted, monitor, is_thorough)


def ranked(
    planner: Planner,
    whole: Part,
    solve: PartSolver,
    wanted: int,
    monitor: Monitor,
    is_thorough: bool,
) -> Iterator[tuple[RetrofitPlan, bool]]:
    """Best first, each with whether its place is proved."""

    def best_of(
        part: Part, _: object, rival: RetrofitPlan | None
    ) -> tuple[RetrofitPlan | None, bool]:
        bar = rival.objective if rival else None
        plan = solve(
            part, monitor.nested(node_limit=None if is_thorough else _NODES_BY_DEFAULT), bar
        )
        bar = -math.inf if bar is None else bar
        is_beaten = plan.bound is not None and plan.bound <= bar
        is_proved = is_beaten or plan.status in (Status.OPTIMAL, Status.INFEASIBLE)
        return plan if plan.objective is not None and plan.objective > bar else None, is_proved

    def rest(part: Part, plan: RetrofitPlan) -> list[Part]:
        return _others(part, planner.places, planner.equipment_of(plan))

    count = wanted
    while True:
        # A plan that only adds vessels of no volume to a better one is no other plan.
        found = list(k_best(count, whole, best_of, rest, lambda plan: -(plan.objective or 0)))
        distinct: dict[object, tuple[RetrofitPlan, bool]] = {}
        for plan, is_proved in found:
            distinct.setdefault(_real_vessels(planner, plan), (plan, is_proved))
        if len(distinct) >= wanted or len(found) < count or monitor.stopped():
            return islice(distinct.values(), wanted)
        count *= 2


def _real_vessels(planner: Planner, plan: RetrofitPlan) -> frozenset[tuple[str, str, float]]:
    return frozenset(
        (place.path, name, volume if place.site.standard_volumes else 0)
        for place, owned in zip(planner.places, planner.equipment_of(plan), strict=True)
        for name, volume in owned.items()
        if volume
    )


def _others(part: Part, places: Sequence[Place], taken: Sequence[Owned]) -> list[Part]:
    """The rest of `part`: what agrees with `taken` up to some place, and differs there."""
    agreed: list[Sequence[Lineup]] = []
    parts: list[Part] = []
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
