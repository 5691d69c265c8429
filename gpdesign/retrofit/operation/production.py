"""What to make at given rates: a continuous knapsack whose capacity is the horizon."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.retrofit.problem import RetrofitPlant

OVERTIME = 1e-9
"""The least production may overrun the horizon by this share of it, for rounding's sake."""

_NEAR_ZERO = 1e-100  # Stands for a rate of zero in divisions.


class Market:
    """Vectors go by product. A product that earns nothing is made at its least."""

    def __init__(self, plant: RetrofitPlant, overtime: float = OVERTIME) -> None:
        products = plant.products.values()
        self.horizon = plant.horizon
        self.profit = np.array([product.profit for product in products])
        self.least = np.array([product.min_production for product in products])
        most = np.array([product.max_production for product in products])
        self.most = np.where(self.profit > 0, most, self.least)
        self._optional = self.most - self.least
        self._certain = float(self.profit @ self.least)
        self._overtime = overtime * plant.horizon

    def revenues(self, rates: Floats) -> Floats:
        """The best revenue for each row of rates; minus infinity where the least is too much."""
        per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
        spare = self.horizon - per_unit @ self.least
        worth = rates * self.profit
        order = np.argsort(-worth, axis=1) + np.arange(0, rates.size, rates.shape[1])[:, None]
        ends = (per_unit * self._optional).take(order).cumsum(axis=1)
        np.minimum(ends, np.maximum(spare, 0)[:, None], out=ends)
        ends[:, 1:] -= ends[:, :-1].copy()
        earned = np.einsum("ij,ij->i", ends, worth.take(order)) + self._certain
        return np.where(spare >= -self._overtime, earned, -np.inf)

    def production(self, rates: Floats) -> Floats:
        """The amounts that earn the best revenue."""
        per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
        spare = self.horizon - per_unit @ self.least
        amounts = self.least.copy()
        for product in np.argsort(-rates * self.profit, kind="stable"):
            # A shortfall of a rounding error is not worth reporting as 999,999.9999.
            if self._optional[product] * per_unit[product] <= spare + self._overtime / 10:
                amounts[product] = self.most[product]
            elif spare > self._overtime / 10:
                amounts[product] += spare * rates[product]
            spare -= (amounts[product] - self.least[product]) * per_unit[product]
        return amounts

    def production_range(self, slow: Floats, fast: Floats) -> tuple[Floats, Floats]:
        """Limits on a best production, when the rates lie between these."""
        others = ~np.eye(len(slow), dtype=bool)
        # Row i marks the products that may come before i, and those that surely do.
        maybe = (fast * self.profit >= (slow * self.profit)[:, None]) & others
        surely = slow * self.profit > (fast * self.profit)[:, None]
        limits = []
        for rates, before in ((slow, maybe), (fast, surely & others)):
            per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
            spare = self.horizon - per_unit @ self.least - before @ (per_unit * self._optional)
            limits.append(np.minimum(self.least + np.maximum(spare, 0) * rates, self.most))
        return limits[0], limits[1]
