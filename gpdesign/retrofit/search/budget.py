"""What any budget could buy, if each product had all of it to itself.

For a product to reach a rate, the places along one of its paths must each own a box that holds
it, so the plan costs at least c(rate), the cheapest such path. A plan that costs C therefore has
c(rate) <= C for every product, and profit <= revenue(the fastest such rates) - C. This sees what
places cost together, such as a tank with the units that it lets shrink.
"""

from collections.abc import Sequence

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.retrofit.operation.routes import Routes
from gpdesign.retrofit.search.boxes import SiteBoxes

_LEVELS = 32
_MOST_BUDGETS = 256


def budgets(
    routes: Routes, boxes: Sequence[SiteBoxes], slow: Floats, fast: Floats
) -> tuple[Floats, Floats]:
    """Rising net costs, each with rates that nothing cheaper than the next one exceeds."""
    levels = slow[:, None] + (fast - slow)[:, None] * np.linspace(0, 1, _LEVELS + 1)
    levels[:, -1] = fast
    needs = routes.arcs.need[:, None] * levels[routes.arcs.product, :-1]
    costs = routes.cheapest(
        [
            _cheapest_boxes(each, routes.arcs.column[layer, None], needs[layer])
            for each, layer in zip(boxes, routes.layers, strict=True)
        ]
    )
    steps = np.unique(costs[(costs >= costs[:, 0].max()) & (costs < np.inf)])
    steps = steps[:: len(steps) // _MOST_BUDGETS + 1]
    reached = (costs < np.append(steps, np.inf)[1:, None, None]).sum(axis=2)
    return steps, levels[np.arange(len(levels)), reached]


def _cheapest_boxes(boxes: SiteBoxes, columns: Ints, needs: Floats) -> Floats:
    """The least cost of a box with so much of a capacity; infinite if there is none."""
    order = boxes.least_cost.argsort()
    reach = np.maximum.accumulate(boxes.most_capacity[:, order], axis=1)
    # With each capacity squeezed in after its column's number, one search serves them all.
    squeeze = 0.5 / (needs.max() or 1.0)
    keys = np.minimum(reach * squeeze, 0.75) + np.arange(len(reach))[:, None]
    found = np.searchsorted(keys.ravel(), needs * squeeze + (columns - 1e-12))
    return np.append(boxes.least_cost[order], np.inf).take(found - columns * len(boxes))
