"""Solves a model whose discrete choices are made, to rounding error."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.core.status import relative_gap
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.plant.hooks import require_time

_GAP = 1e-9
_REACHES = (1e-3, 1e-2)
_LOCAL_NODES = 20
_LOCAL_GAP = 1e-4


def solved_exactly(program: Program, sales: Mapping[int, float], monitor: Monitor) -> Outcome:
    """`sales` has the design's value for each column that earns a reward.

    The design is known to be the best, so only the local optimum beside it is wanted. Proving that
    one global to nine digits would take far longer than the design did.
    """
    columns = np.array(list(sales), dtype=np.intp)
    centre = np.array(list(sales.values()))
    for reach in _REACHES if sales else ():
        box = program.box.copy()
        box.lower[columns] = np.maximum(box.lower[columns], centre - reach)
        box.upper[columns] = np.minimum(box.upper[columns], centre + reach)
        local = monitor.nested(gap=_GAP, node_limit=_LOCAL_NODES)
        outcome = search(replace(program, box=box), local)
        gap = relative_gap(outcome.objective, outcome.bound, local.gap_floor)
        if outcome.x is None or gap is None or gap > _LOCAL_GAP:
            continue
        if np.abs(outcome.x[columns] - centre).max() < 0.99 * reach:
            return outcome
    outcome = search(program, monitor.nested(gap=_GAP))
    require_time(monitor)
    return outcome
