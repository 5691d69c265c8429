"""How much fits into the horizon: of all products at once, or of one beside the others."""

from collections.abc import Callable

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.plant.hooks import Unfinished, Workload, require_time

_FULL = 1 + 1e-8
_MOST_ROWS = 1000
_REACH = 1e12
"""No demand is scaled by more than this, up or down."""


def growth(workload: Workload) -> Floats:
    """For each period, the largest multiple of its demand that fits; 0 if the setups overflow."""
    if workload.is_proportional:
        with np.errstate(divide="ignore"):
            return 1 / workload.loads

    def fits(factors: Floats) -> Bools:
        hours = workload.hours(workload.demand * factors[:, None])
        return workload.time_for(hours) <= workload.horizons

    most = _largest(fits, np.ones(len(workload.horizons)))
    return np.where(workload.demand.any(axis=1), most, np.inf)


def most_demand(workload: Workload, monitor: Monitor) -> Floats:
    """By period and product, with the others' demand as it is. NaN where they alone overflow."""
    shares = workload.shares
    if not np.isfinite(shares).all():
        return np.full(shares.shape, np.nan)
    if workload.tightest is np.ones_like and not workload.span:
        room = 1 - (shares.sum(axis=1, keepdims=True) - shares)
    else:
        room, largest = np.empty(shares.shape), _by_span if workload.span else _largest_share
        for period, product in np.ndindex(shares.shape):
            require_time(monitor)
            room[period, product] = largest(workload, shares[period].copy(), product)
    hours = np.maximum(room, 0) * workload.horizons[:, None]
    most = np.maximum(hours - workload.setup, 0) / workload.hours_per_unit
    if workload.running_hours:
        most = _largest(lambda demand: workload.hours(demand) <= hours * _FULL, most)
    return np.where(room >= 1 - _FULL, most, np.nan)


def _largest(fits: Callable[[Floats], Bools], guess: Floats) -> Floats:
    """Bisect each element for the largest value that fits; 0 where none does."""
    low, high = guess / _REACH, guess * _REACH
    any_fits = fits(low)
    for _ in range(50):
        middle = np.sqrt(low * high)
        is_low = fits(middle)
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.where(any_fits, low, 0)


def _by_span(workload: Workload, shares: Floats, product: int) -> float:
    from scipy.optimize import brentq

    def excess(share: float) -> float:
        shares[product] = share
        return float(workload.time_for(workload.horizons * shares[None])[0] - limit)

    limit = workload.horizons[0] * _FULL
    return -np.inf if excess(0) > 0 else float(brentq(excess, 0, 2, xtol=1e-11))


def _largest_share(workload: Workload, shares: Floats, product: int) -> float:
    """Start with the whole horizon, and give way to each row that this breaks."""
    shares[product] = 1
    for _ in range(_MOST_ROWS):
        weights = workload.tightest(shares)
        if weights @ shares <= _FULL:
            return float(shares[product])
        if not weights[product]:
            return -np.inf
        shares[product] -= (weights @ shares - 1) / weights[product]
        if shares[product] <= 0:
            return float(shares[product])
    raise Unfinished("the horizon constraints did not settle")
