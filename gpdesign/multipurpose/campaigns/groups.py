"""Which products can run together: the paper's superstructure."""

from collections.abc import Iterable, Iterator
from itertools import islice

import networkx as nx
import numpy as np

from gpdesign.core.arrays import Bools
from gpdesign.core.errors import InputError
from gpdesign.multipurpose.problem import MultipurposePlant

MOST_LISTED = 20_000


def conflicts(plant: MultipurposePlant) -> Bools:
    """For each pair of different products, whether they cannot run at the same time."""
    count = len(plant.products)
    if not plant.parallel_campaigns:
        return ~np.eye(count, dtype=bool)
    routes = ({*p.size_factor, *p.duty_factor} for p in plant.products.values())
    visits = np.array([[stage in route for stage in plant.stages] for route in routes], float)
    return np.asarray((visits @ visits.T > 0) & ~np.eye(count, dtype=bool))


def compatibilities(clashes: Bools) -> Bools:
    return ~clashes & ~np.eye(len(clashes), dtype=bool)


def maximal_cliques(joined: Bools) -> Iterator[list[int]]:
    count = len(joined)
    if joined.sum() == count * (count - 1):
        yield list(range(count))
        return
    graph = nx.empty_graph(count)
    graph.add_edges_from(np.argwhere(np.triu(joined)).tolist())
    yield from map(sorted, nx.find_cliques(graph))


def listed_cliques(joined: Bools, most: int) -> list[list[int]] | None:
    """All the maximal cliques, in order; None if there are more than `most`."""
    found = list(islice(maximal_cliques(joined), most + 1))
    return sorted(found) if len(found) <= most else None


def all_cliques(joined: Bools, what: str) -> list[list[int]]:
    cliques = listed_cliques(joined, MOST_LISTED)
    if cliques is None:
        raise InputError(
            f"this plant has more than {MOST_LISTED:,} {what}, too many to list; "
            "the default method solves it without listing them"
        )
    return cliques


def grown(joined: Bools, order: list[int]) -> list[int]:
    """The maximal clique reached by taking, in this order, each product that still fits."""
    members, fits = [], np.ones(len(joined), bool)
    for product in [*order, *range(len(joined))]:
        if fits[product]:
            members.append(product)
            fits &= joined[product]
    return sorted(members)


def distinct(sets: Iterable[list[int]]) -> list[list[int]]:
    return [list(members) for members in sorted({tuple(members) for members in sets})]


def membership(sets: list[list[int]], count: int) -> Bools:
    table = np.zeros((len(sets), count), bool)
    rows = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    table[rows, [product for members in sets for product in members]] = True
    return table


def product_groups(plant: MultipurposePlant) -> list[tuple[str, ...]]:
    """The largest sets of products that share no stage, and so may run side by side.

    Args:
        plant: The plant.
    """
    names = list(plant.products)
    groups = all_cliques(compatibilities(conflicts(plant)), "product groups")
    return [tuple(names[product] for product in group) for group in groups]
