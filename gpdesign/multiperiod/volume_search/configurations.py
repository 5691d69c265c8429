"""The vectors of unit counts that an optimal plan needs."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multiperiod.arrays import PeriodArrays

_MOST = 20_000
_MOST_ENTRIES = 20_000_000


def configurations(arrays: PeriodArrays) -> Floats | None:
    """Those in which every unit above the minimum shortens a cycle; None if there are too many.

    Taking the other units out of a plan keeps it feasible and its counts rising, at no more cost.
    """
    times = arrays.times
    counts, cycles = np.zeros((1, 0)), arrays.cycles(arrays.max_units[None])
    for j, (least, most) in enumerate(zip(arrays.min_units, arrays.max_units, strict=True)):
        choices = np.arange(least, most + 1)
        if len(counts) * len(choices) * len(times) > _MOST_ENTRIES:
            return None
        added = np.tile(choices, len(counts))[:, None]
        counts = np.hstack([np.repeat(counts, len(choices), axis=0), added])
        cycles = np.maximum(np.repeat(cycles, len(choices), axis=0), times[:, j] / added)
        for stage in range(j + 1):
            count = counts[:, [stage]]
            is_needed = (times[:, stage] / np.maximum(count - 1, 0.5) > cycles).any(axis=1)
            kept = is_needed | (count[:, 0] == arrays.min_units[stage])
            counts, cycles = counts[kept], cycles[kept]
        if len(counts) > _MOST:
            return None
    return counts
