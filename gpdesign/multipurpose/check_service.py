"""Checks that a design reaches its service level, with no model or solver code.

Where products run one at a time, the hours are normal and the check is exact. Otherwise it draws
demands and counts the years that do not fit, and allows for the error of that count.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from math import sqrt
from statistics import NormalDist

import networkx as nx
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE, at_most
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import Campaign

_MOST_YEARS, _MOST_DRAWS = 40_000, 2_000_000
_MOST_SETS = 1000
_STANDARD_ERRORS = 5


def service_faults(
    plant: MultipurposePlant,
    campaigns: Sequence[Campaign],
    hours: Mapping[str, float],
    hours_per_unit: Mapping[str, float],
) -> Iterator[Fault]:
    """`hours` are those at the mean demands."""
    level, rho = plant.service_level or 0.5, plant.demand_correlation or 0
    spreads = {n: (each.demand_sd or 0) * hours_per_unit[n] for n, each in plant.products.items()}
    clashes = _clashes(plant)
    is_serial = nx.density(clashes) == 1 or len(clashes) == 1
    serial = [list(hours)] if is_serial else list(islice(nx.find_cliques(clashes), _MOST_SETS))
    for names in serial:
        own = [spreads[name] for name in names]
        spread = sqrt((1 - rho) * sum(each**2 for each in own) + rho * sum(own) ** 2)
        needed = sum(hours[name] for name in names) + NormalDist().inv_cdf(level) * spread
        if faults := list(at_most("service_level", needed, plant.horizon, "the horizon")):
            yield Fault("service_level", f"is not reached: the time it needs, {faults[0].message}")
            return
    if is_serial:
        return
    years = min(_MOST_YEARS, _MOST_DRAWS // len(hours))
    common, *draws = np.random.default_rng(0).standard_normal((len(hours) + 1, years))
    drawn = {
        name: hours[name] + spreads[name] * (sqrt(rho) * common + sqrt(1 - rho) * draw)
        for name, draw in zip(hours, draws, strict=True)
    }
    if plant.has_single_campaigns:
        longest = _last_end(clashes, campaigns, drawn)
    else:
        # Products in an odd cycle need more time than this, and go unnoticed.
        longest = np.max([sum(drawn[name] for name in names) for names in serial], axis=0)
    reached = float(np.mean(longest <= plant.horizon * (1 + RELATIVE)))
    if reached < level - _STANDARD_ERRORS * (sqrt(level * (1 - level) / years) + 1 / years):
        met = f"all demands are met in {reached:.2%} of {years:,} simulated years"
        yield Fault("service_level", f"is not reached: {met}")


def _clashes(plant: MultipurposePlant) -> "nx.Graph[str]":
    routes = {name: {*each.size_factor, *each.duty_factor} for name, each in plant.products.items()}
    graph: nx.Graph[str] = nx.empty_graph(routes)
    pairs = combinations(routes, 2)
    graph.add_edges_from(
        (a, b) for a, b in pairs if routes[a] & routes[b] or not plant.parallel_campaigns
    )
    return graph


def _last_end(
    clashes: "nx.Graph[str]", campaigns: Sequence[Campaign], hours: Mapping[str, Floats]
) -> Floats:
    """With the campaigns in the order of the plan, each as early as it can be."""
    ends: dict[str, Floats] = {}
    for name in dict.fromkeys(name for campaign in campaigns for name in campaign.products):
        before = [ends[other] for other in clashes[name] if other in ends]
        ends[name] = hours[name] + (np.max(before, axis=0) if before else 0)
    return np.asarray(np.max(list(ends.values()), axis=0))
