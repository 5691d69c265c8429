"""The best equipment for a plant, found on the few periods that can matter."""

from collections.abc import Callable

import numpy as np

from gpdesign.core.arrays import Bools
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import FITS, Found, PeriodArrays
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.multiperiod.volume_search.route import by_boxes, suits_boxes

_BUSIEST = 20
"""Periods taken from each epoch at a time."""


Method = Callable[[PeriodArrays, Monitor], Found]


def branch_and_bound(arrays: PeriodArrays, monitor: Monitor) -> Found:
    def by_engine(monitor: Monitor, beat: float | None) -> Found:
        return MultiperiodModel(arrays)._by_engine(monitor, beat)

    if suits_boxes(arrays, monitor.options):
        return by_boxes(arrays, monitor, by_engine)
    return by_engine(monitor, None)


def best_equipment(
    arrays: PeriodArrays, monitor: Monitor, method: Method = branch_and_bound
) -> Found:
    """Gives no equipment only if there is none, for the largest plant is the fastest."""
    if not arrays.is_met_by(arrays.largest):
        return Found(None, None)
    is_kept = _first_periods(arrays)
    best, bounds, notes = arrays.largest, list[float](), tuple[str, ...]()
    while not monitor.stopped():
        equipment, bound, notes = _on_periods(arrays, is_kept, monitor, method)
        bounds += [] if bound is None else [bound]
        if equipment is None:
            break
        equipment = arrays.rounded(equipment, monitor.options.relax)
        best = min(arrays.repaired(equipment) or best, best, key=arrays.net_cost)
        missed = np.where(is_kept, 0, arrays.loads_on(equipment))
        if missed.max() <= FITS:
            break
        is_kept |= arrays.busiest(missed, _BUSIEST)
        monitor.report(arrays.net_cost(best), max(bounds, default=None))
    return Found(best, max(bounds, default=None), notes)


def _first_periods(arrays: PeriodArrays) -> Bools:
    """Those that earn, the busiest, and those that ask the most of each stage in other ways."""
    is_kept = arrays.earns | arrays.busiest(arrays.loads_on(arrays.largest), _BUSIEST)
    t, i = np.nonzero(arrays.rates)
    if len(t):
        _, first = np.unique(arrays.lines[t, i], return_index=True)
        # So every min_batch holds, and every stage in use has a product that bounds its volume.
        for needs in (arrays.size_factors * arrays.min_batch[:, None], arrays.size_factors):
            is_kept[t[first[needs.argmax(axis=0)]]] = True
    return is_kept


def _on_periods(arrays: PeriodArrays, is_kept: Bools, monitor: Monitor, method: Method) -> Found:
    """With periods left out a solution may not be one, so the monitor hears only of bounds."""
    if is_kept.all():
        return method(arrays, monitor)
    known = monitor.history[-1].objective if monitor.history else None
    inner = monitor.nested(
        callback=lambda state: monitor.report(known, state.bound),
        node_limit=monitor.options.node_limit,
    )
    inner.nodes = monitor.nodes
    found = method(arrays.of_periods(is_kept), inner)
    monitor.nodes, monitor.gap_floor = inner.nodes, inner.gap_floor
    return found
