"""The vectors of unit counts that an optimal plan needs."""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import PeriodArrays

_MOST_ENTRIES = 25_000_000
_ROUNDING = 1e-9


class Configurations(NamedTuple):
    """A row for each. The last is as fast as the largest plant."""

    units: Floats
    cycles: Floats
    """By line."""


def configurations(arrays: PeriodArrays, most: int, monitor: Monitor) -> Configurations | None:
    """Those in which every unit above the minimum shortens a cycle.

    Taking the other units out of a plan keeps it feasible and its counts rising, at no more cost.
    None if there are over `most`, or if a limit is reached first.
    """
    times, fewest = arrays.times.T[:, :, None], arrays.min_units
    # Here the configurations go across, below the stages so far or the lines.
    counts, cycles = np.zeros((0, 1)), arrays.cycles(arrays.max_units)[:, None]
    for j, top in enumerate(arrays.max_units):
        choices = np.arange(fewest[j], top + 1)
        if cycles.size * len(choices) > _MOST_ENTRIES or monitor.stopped():
            return None
        # Later stages only lengthen cycles, so they cannot make a unit needed again.
        is_needed = (times[j] / cycles).max(axis=0, initial=0)[:, None] > choices - 1 - _ROUNDING
        parents, places = np.nonzero(is_needed | (choices == fewest[j]))
        counts = np.vstack([counts[:, parents], choices[places]])
        cycles = np.maximum(cycles[:, parents], times[j] / counts[j])
        kept = np.ones(len(parents), bool)
        for stage, count in enumerate(counts):
            is_needed = (times[stage] / np.maximum(count - 1, 0.5) > cycles).any(axis=0)
            kept &= is_needed | (count == fewest[stage])
        counts, cycles = counts[:, kept], cycles[:, kept]
        if counts.shape[1] > most:
            return None
    return Configurations(counts.T.copy(), cycles.T.copy())
