"""What any budget could buy, if each product had all of it to itself.

This sees what the places cost together, such as a tank with the units that it lets shrink.
"""

from collections.abc import Sequence

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.retrofit.cells import Cells
from gpdesign.retrofit.routes import Routes

_LEVELS = 32
_MOST_BUDGETS = 256


def budgets(
    routes: Routes, cells: Sequence[Cells], slow: Floats, fast: Floats
) -> tuple[Floats, Floats]:
    """Rising net costs, each with rates that nothing cheaper than the next one exceeds."""
    levels = slow[:, None] + (fast - slow)[:, None] * np.linspace(0, 1, _LEVELS + 1)
    levels[:, -1] = fast
    needs = routes.arcs.need[:, None] * levels[routes.arcs.product, :-1]
    costs = routes.cheapest(
        [
            _cheapest_cells(each, routes.arcs.column[layer, None], needs[layer])
            for each, layer in zip(cells, routes.layers, strict=True)
        ]
    )
    steps = np.unique(costs[(costs >= costs[:, 0].max()) & (costs < np.inf)])
    steps = steps[:: len(steps) // _MOST_BUDGETS + 1]
    reached = (costs < np.append(steps, np.inf)[1:, None, None]).sum(axis=2)
    return steps, levels[np.arange(len(levels)), reached]


def _cheapest_cells(cells: Cells, columns: Ints, needs: Floats) -> Floats:
    """The least cost of a cell with so much of a capacity; infinite if there is none."""
    order = cells.least_cost.argsort()
    reach = np.maximum.accumulate(cells.most_capacity[:, order], axis=1)
    # With each capacity squeezed in after its column's number, one search serves them all.
    squeeze = 0.5 / (needs.max() or 1.0)
    keys = np.minimum(reach * squeeze, 0.75) + np.arange(len(reach))[:, None]
    found = np.searchsorted(keys.ravel(), needs * squeeze + (columns - 1e-12))
    return np.append(cells.least_cost[order], np.inf).take(found - columns * len(cells))
