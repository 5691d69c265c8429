"""What any plan needs to earn a revenue R, at rates of at most `fast`, however it is constrained.

A rate at which even the best production earns less than R is too slow. And at any price y of an
hour, a unit of a product gains g = profit - y / rate, so that

    R <= y * horizon + g @ Q.

Each amount in Q is therefore within (the most of the right side - R) / |g| of its better end.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.hull.campaigns import OVERTIME
from gpdesign.retrofit.operation.production import Market

_HALVINGS = 12
_TINY = 1e-100


def least_rates(market: Market, revenue: float, fast: Floats) -> Floats:
    """Each product's, with the others at their fastest."""
    slow, is_own = np.zeros(len(fast)), np.eye(len(fast), dtype=bool)
    for halving in range(1, _HALVINGS):
        tried = slow + fast / 2**halving
        slow = np.where(market.revenues(np.where(is_own, tried, fast)) < revenue, tried, slow)
    return slow


def amounts_earning(market: Market, revenue: float, fast: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each product. One that earns nothing is not limited."""
    rates, earns = np.maximum(fast, _TINY), market.profit > 0
    prices = np.append(0, (rates * market.profit)[earns])[:, None]
    gains = market.profit - prices / rates
    ends = np.where(gains > 0, market.most, market.least)
    most = prices * (market.horizon + market.overtime) + (gains * ends).sum(axis=1, keepdims=True)
    reach = (np.maximum(most - revenue, 0) + OVERTIME * abs(most)) / np.maximum(abs(gains), _TINY)
    least = np.where(earns & (gains > 0), ends - reach, 0).max(axis=0)
    return least, np.where(earns & (gains < 0), ends + reach, np.inf).min(axis=0)
