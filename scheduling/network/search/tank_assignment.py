"""Who has each shared tank when, going by a sketch."""

import math
from itertools import pairwise

from scheduling.network.plan import TIE
from scheduling.network.plant import Plant
from scheduling.network.tanks import assign_tanks


def tank_assignments(
    plant: Plant, flows: dict[str, list[tuple[float, float]]]
) -> dict[int, list[tuple[float, str]]]:
    """For each tank that is used, the times at which it changes hands, and to which material.

    `flows` has the time and amount of each change of each stock.
    """
    stock = {name: plant.stores[name].initial for name in plant.tanked}
    if not stock:
        return {}
    changes = [(-math.inf, plant.tanked[0], 0.0), (math.inf, "", 0.0)]
    changes += [(time, name, amount) for name in flows for time, amount in flows[name]]
    assigned: dict[int, list[tuple[float, str]]] = {}
    for (time, material, amount), (following, _, _) in pairwise(sorted(changes)):
        stock[material] += amount
        if following - time > TIE:
            amounts = {m: (x - 10 * TIE) * plant.stores[m].unit for m, x in stock.items()}
            for tank, holder in _share_out(plant, amounts).items():
                if assigned.setdefault(tank, [(time, holder)])[-1][1] != holder:
                    assigned[tank].append((time, holder))
    return assigned


def _share_out(plant: Plant, stock: dict[str, float]) -> dict[int, str]:
    """Tanks for the stocks; where they do not all fit, the larger stock gets the tank."""
    assignment = assign_tanks(plant.tanks, stock)
    assigned, left = assignment.holds, {m: stock[m] for m in assignment.homeless}
    for tank, (capacity, materials) in enumerate(plant.tanks):
        if rivals := [material for material in materials if left.get(material, 0.0) > 0]:
            assigned[tank] = max(rivals, key=left.__getitem__)
            left[assigned[tank]] -= capacity
    return assigned
