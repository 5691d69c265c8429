"""The rows `weights @ hours <= horizon` that say when products fit into the horizon together."""

from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.errors import InputError
from gpdesign.core.schema import FrozenDict
from gpdesign.multipurpose.campaigns.groups import (
    all_cliques,
    compatibilities,
    conflicts,
    distinct,
    grown,
    listed_cliques,
    membership,
)
from gpdesign.multipurpose.problem import MultipurposePlant

MOST_FOR_FACETS = 12
"""Products, up to which every facet can be listed quickly."""

_MOST_STATED = 3000


@dataclass(frozen=True)
class HorizonConstraint:
    """The products' hours, each times its weight, add up to at most the horizon.

    Attributes:
        weights: By product.
    """

    weights: FrozenDict[float]

    @staticmethod
    def of(row: Floats, plant: MultipurposePlant) -> "HorizonConstraint":
        pairs = zip(plant.products, row.tolist(), strict=True)
        return HorizonConstraint(FrozenDict({name: weight for name, weight in pairs if weight}))

    @property
    def products(self) -> tuple[str, ...]:
        return tuple(self.weights)

    def __str__(self) -> str:
        least = min(self.weights.values())
        left = " + ".join(f"{_times(w / least)}T_{name}" for name, w in self.weights.items())
        return f"{left} <= {_times(1 / least)}H"


def _times(factor: float) -> str:
    return "" if abs(factor - 1) < 1e-9 else f"{factor:.6g} "


def horizon_constraints(plant: MultipurposePlant, exact: bool = True) -> list[HorizonConstraint]:
    """The merged model's horizon constraints.

    Args:
        plant: The plant.
        exact: False gives only the paper's: one for each largest set of products of which no two
            can run together. Those are too weak where the products form odd cycles.
    """
    clashes = conflicts(plant)
    rows = membership(all_cliques(clashes, "horizon constraints"), len(clashes)) * 1.0
    if exact:
        more = rows_beyond_cliques(clashes)
        if more is None:
            raise InputError(
                f"the exact list is limited to odd cycles among {MOST_FOR_FACETS} products; pass "
                "exact=False. Solving needs no list: it finds the rows that matter."
            )
        rows = np.vstack([rows, more])
    return [HorizonConstraint.of(row, plant) for row in rows]


def clique_rows(clashes: Bools) -> Floats:
    """A row for each maximal clique or, of very many, for some that hold every product."""
    cliques = listed_cliques(clashes, _MOST_STATED)
    some = cliques or distinct(grown(clashes, [first]) for first in range(len(clashes)))
    return membership(some, len(clashes)).astype(float)


def rows_beyond_cliques(clashes: Bools) -> Floats | None:
    """The facets that are not cliques; None if there are some but too many products to list."""
    count = len(clashes)
    if count > MOST_FOR_FACETS:
        return np.zeros((0, count)) if is_perfect(clashes) else None
    if count < 5:  # The shortest odd cycle that matters.
        return np.zeros((0, count))
    from scipy.spatial import HalfspaceIntersection

    # The facets' weights are the corners of {w >= 0: no group weighs more than 1}.
    groups = membership(all_cliques(compatibilities(clashes), "groups"), count)
    halves = np.block(
        [[groups, -np.ones((len(groups), 1))], [-np.eye(count), np.zeros((count, 1))]]
    )
    corners = HalfspaceIntersection(halves, np.full(count, 0.5 / count)).intersections
    corners = np.unique(corners.round(9) + 0.0, axis=0)
    # A corner is a facet unless one of its weights could rise.
    full = groups[None, :, :] & (corners @ groups.T > 1 - 1e-6)[:, :, None]
    is_needed = full.any(axis=1).all(axis=1) & (corners != corners.round()).any(axis=1)
    exact = [
        [float(Fraction(w).limit_denominator(1000)) for w in row] for row in corners[is_needed]
    ]
    return np.array(exact).reshape(-1, count)


def is_perfect(clashes: Bools) -> bool:
    """Whether the cliques alone are exact."""
    if not compatibilities(clashes).any():
        return True
    return bool(nx.is_perfect_graph(nx.from_numpy_array(clashes)))
