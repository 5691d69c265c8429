"""How much of one product fits into the horizon beside the others."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.plant.hooks import Unfinished, Workload, require_time

_FULL = 1 + 1e-8
_MOST_ROWS = 1000


def most_demand(workload: Workload, monitor: Monitor) -> Floats:
    """By period and product, with the others' demand as it is. NaN where they alone overflow."""
    shares = workload.shares
    if not np.isfinite(shares).all():
        return np.full(shares.shape, np.nan)
    if workload.tightest is np.ones_like:
        room = 1 - (shares.sum(axis=1, keepdims=True) - shares)
    else:
        room = np.empty(shares.shape)
        for period, product in np.ndindex(shares.shape):
            require_time(monitor)
            room[period, product] = _largest_share(workload, shares[period].copy(), product)
    hours = np.maximum(room, 0) * workload.horizons[:, None]
    return np.where(room >= 1 - _FULL, hours / workload.hours_per_unit, np.nan)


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
