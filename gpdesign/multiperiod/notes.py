"""What a reader of a multiperiod design should be warned of."""

from collections.abc import Iterator

import numpy as np

from gpdesign.core.arrays import Floats, totals
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant import fictions
from gpdesign.plant.arrays import Equipment


def notes_on(
    arrays: PeriodArrays, equipment: Equipment, batches: Floats, relaxed: bool
) -> Iterator[str]:
    """`batches` go by line. Only the demand has to be made, so extra production is left out."""
    plant, names, (t, i) = arrays.plant, list(arrays.plant.products), arrays.campaigns
    if not len(t):
        return
    operation, lines = arrays.by_epoch(equipment), arrays.lines[t, i]
    counts, smallest = arrays.demand[t, i] / batches[lines], batches.copy()
    if not plant.whole_batches:
        yield from fictions.few_batches(
            counts, lambda k: f"{names[i[k]]} in {arrays.periods[t[k]].name}"
        )
        few = counts < 1
        np.minimum.at(smallest, lines[few], arrays.demand[t[few], i[few]])
    fills = operation.fill_per_unit * smallest[:, None]
    yield from fictions.empty_vessels(arrays, fills, lambda line: names[arrays.products[line]])
    if not plant.whole_batches:
        first = operation.whole_hours(batches, np.ones(1)) + operation.setups
        runs = arrays.epochs[t], lines
        hours = first[runs] + (fictions.whole(counts) - 1) * operation.cycles(batches)[runs]
        needed = totals(t, hours, len(arrays.periods))
        worst = int((needed / arrays.horizons).argmax())
        period = arrays.periods[worst]
        yield from fictions.overrun(
            plant, float(needed[worst]), period.horizon, f" of {period.name}"
        )
    elif relaxed:
        yield fictions.WHOLE_UNITS
