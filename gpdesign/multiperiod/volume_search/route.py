"""Which plants the search on boxes takes, and its hand-over to the engine."""

import math
from collections.abc import Callable

from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.multiperiod.arrays import Found, PeriodArrays
from gpdesign.multiperiod.volume_search.configurations import configurations
from gpdesign.multiperiod.volume_search.search import VolumeSearch

_MOST_STATES = 2_000_000
_MOST_LOADS, _MOST_ENTRIES = 2_000_000, 100_000_000
"""Periods times lines; and that times the configurations."""
_QUICKER = 1500
"""With more configurations than this for each epoch, the engine is quicker on an easy plant."""

Engine = Callable[[Monitor, float | None], Found]
"""The engine's own branching, given the objective that it has to beat."""


def needs_boxes(arrays: PeriodArrays, options: Options) -> bool:
    """Whether boxes can take a plant on which the engine's tree would be large."""
    return _fits_boxes(arrays, options) and _is_hard(arrays)


def suits_boxes(arrays: PeriodArrays, options: Options) -> bool:
    """They also take an easy plant, if it has single vessels, few recipes and no chosen solver."""
    is_usual = len(arrays.products) <= 2 * len(arrays.plant.products)
    is_usual &= options.solver is None and arrays.max_in_phase.max() == 1
    return _fits_boxes(arrays, options) and (is_usual or _is_hard(arrays))


def _is_hard(arrays: PeriodArrays) -> bool:
    """The engine's tree grows with expansions and profits."""
    later_epochs = (arrays.weights > 1e-3).sum() - 1
    grows = later_epochs >= 2 and (arrays.max_units > arrays.min_units).any()
    return bool(grows or arrays.earns.sum() > 2 * len(arrays.exponents))


def _fits_boxes(arrays: PeriodArrays, options: Options) -> bool:
    """Boxes take it that vessels in phase are best as few and as large as can be."""
    if options.relax or not arrays.plant.is_plain or not 0 < _loads(arrays) <= _MOST_LOADS:
        return False
    return not any(
        stage.max_in_phase > 1 and (stage.standard_volumes or exponent > 1)
        for stage, exponent in zip(arrays.plant.stages.values(), arrays.exponents, strict=True)
    )


def _loads(arrays: PeriodArrays) -> int:
    return len(arrays.periods) * len(arrays.products)


def by_boxes(arrays: PeriodArrays, monitor: Monitor, engine: Engine) -> Found:
    """The engine takes over if there are too many configurations, or if the boxes leave a gap."""
    if not arrays.is_met_by(arrays.largest):
        return Found(None, None)
    epochs = len(arrays.factors)
    most = _MOST_STATES // epochs if _is_hard(arrays) else _QUICKER * epochs
    choices = configurations(arrays, min(most, _MOST_ENTRIES // _loads(arrays)), monitor)
    if choices is None:
        found = Found(None, None) if monitor.stopped() else engine(monitor, None)
        return Found(found.equipment or arrays.largest, found.bound)
    search = VolumeSearch(arrays, choices, monitor)
    search.run()
    best, bound = search.best, search.bound
    if bound < best.cutoff and not monitor.stopped():
        found = engine(monitor, best.cutoff)
        if found.equipment:
            best.offer(arrays.rounded(found.equipment, relaxed=False))
        bound = bound if found.bound is None else max(bound, found.bound)
    return Found(best.best, bound if math.isfinite(bound) else None)
