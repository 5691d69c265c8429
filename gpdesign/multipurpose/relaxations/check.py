"""Checks a relaxed design of a plain plant by plain arithmetic, with no model or solver code.

It is the kind's own check for a design that has no campaign plan. One exists just when the hours
keep every horizon constraint.
"""

from collections.abc import Iterable, Mapping
from math import fsum
from operator import mul

from gpdesign.core.tolerance import RELATIVE
from gpdesign.multipurpose.problem import MultipurposePlant

_ROOM = 1 + RELATIVE


def holds(
    plant: MultipurposePlant,
    cost: float,
    design: Mapping[str, float],
    horizons: Iterable[Iterable[float]],
) -> bool:
    """`design` has its figures by path, and `horizons` the weights of each constraint."""
    units, room, prices, hours = {}, {}, [], []
    chains: list[tuple[float, float, float]] = []
    for name, stage in plant.stages.items():
        count, in_phase, volume = (
            design[f"stages.{name}.{key}"] for key in ("units", "in_phase", "volume")
        )
        least, most = stage.volume_range
        chains += [(stage.min_units, count, stage.max_units), (1, in_phase, stage.max_in_phase)]
        chains.append((least, volume, most))
        units[name], room[name] = count, volume * in_phase
        prices.append(
            count * in_phase * (stage.cost_coefficient or 0) * volume ** (stage.cost_exponent or 0)
        )
    for name, product in plant.products.items():
        batch = design[f"products.{name}.batch_size"]
        fits = min(room[stage] / factor for stage, factor in product.size_factor.items())
        chains.append((product.min_batch or 0, batch, min(fits, product.max_batch or fits)))
        if not batch > 0:
            return False
        cycle = max(time / units[stage] for stage, time in product.processing_time.items())
        hours.append(product.demand * cycle / batch)
    chains += [(0, sum(map(mul, weights, hours)), plant.horizon) for weights in horizons]
    chains.append((cost, fsum(prices), cost))
    return all(low <= value * _ROOM and value <= high * _ROOM for low, value, high in chains)
