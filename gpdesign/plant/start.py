"""A first design in whole batches, for a search that has too many counts to find one by rounding.

A campaign's hours grow with its count of batches, so counts that are rounded up overrun the
horizon. Rounded down, they only need vessels that are a little larger.
"""

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import search

_FEW_CAMPAIGNS = 10
_NODES, _GAP = 60, 1e-2


def whole_batch_start(
    program: Program, batches: Ints, units: Ints, monitor: Monitor
) -> Floats | None:
    """Takes the columns of the counts. Those of the units follow from their switches."""
    if len(batches) <= _FEW_CAMPAIGNS:
        return None
    inner = monitor.nested(gap=_GAP, node_limit=_NODES)
    x = search(program.relaxed(np.concatenate([batches, units])), inner).x
    if x is not None:
        x[batches] = np.log(np.floor(np.exp(x[batches]) + 1e-6))
    return x
