"""What to make at given rates: a knapsack whose capacity is the horizon.

Once it is decided which products are set up, the knapsack is continuous. An undecided product
that makes Q of the Q_max that it could takes s + Q / r hours if Q > 0, which is at least
s Q / Q_max + Q / r. With its setup so spread, the continuous knapsack gives a bound.
"""

import copy

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.retrofit.operation.setups import worth_setting_up
from gpdesign.retrofit.problem import RetrofitPlant

OVERTIME = 1e-9
"""The least production may overrun the horizon by this share of it, for rounding's sake."""

_NEAR_ZERO = 1e-100  # Stands for a rate of zero in divisions.


class Market:
    """Vectors go by product. A product that earns nothing is made at its least.

    `horizon` is what is left after the setups that are certain. `setups` has the others.
    """

    def __init__(self, plant: RetrofitPlant, overtime: float = OVERTIME) -> None:
        products = plant.products.values()
        self.profit = np.array([product.profit for product in products])
        self.least = np.array([product.min_production for product in products])
        most = np.array([product.max_production for product in products])
        self.most = np.where(self.profit > 0, most, self.least)
        setups = np.array([product.setup_time for product in products], float)
        self.horizon = plant.horizon - float(setups[self.least > 0].sum())
        self.setups = np.where((self.least == 0) & (self.most > 0), setups, 0)
        self.is_decided = not self.setups.any()
        self._optional = self.most - self.least
        self._certain = float(self.profit @ self.least)
        self.overtime = overtime * plant.horizon

    def deciding(self, made: Bools, dropped: Bools) -> "Market":
        """The same, with these undecided products set up and those not made."""
        twin = copy.copy(self)
        twin.horizon = self.horizon - float(self.setups[made].sum())
        twin.most = np.where(dropped, 0, self.most)
        twin.setups = np.where(made | dropped, 0, self.setups)
        twin.is_decided, twin._optional = not twin.setups.any(), twin.most - self.least
        return twin

    def decided(self, rates: Floats) -> "Market":
        """The same, with the setups that earn most at these rates."""
        if self.is_decided:
            return self
        per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
        spare, is_open = self.horizon - per_unit @ self.least, self.setups > 0
        made = worth_setting_up(rates * self.profit, per_unit * self._optional, self.setups, spare)
        return self.deciding(is_open & made, is_open & ~made)

    def revenue(self, rates: Floats) -> float:
        """The best at these rates; minus infinity if the least is too much."""
        return float(self.decided(rates).revenues(rates[None])[0])

    def revenues(self, rates: Floats) -> Floats:
        """A bound on the same for each row of rates. It is exact if the market `is_decided`."""
        spare, hours, worth = self._campaigns(rates)
        order = np.argsort(-worth, axis=1) + np.arange(0, rates.size, rates.shape[1])[:, None]
        ends = hours.take(order).cumsum(axis=1)
        np.minimum(ends, np.maximum(spare, 0)[:, None], out=ends)
        ends[:, 1:] -= ends[:, :-1].copy()
        earned = np.einsum("ij,ij->i", ends, worth.take(order)) + self._certain
        return np.where(spare >= -self.overtime, earned, -np.inf)

    def _campaigns(self, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """The hours that the least production leaves, the most for each product, their worth."""
        per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
        spare = self.horizon - per_unit @ self.least
        hours, worth = per_unit * self._optional, rates * self.profit
        if self.is_decided:
            return spare, hours, worth
        running = np.clip(spare[:, None] - self.setups, 0, hours)
        hours = running + self.setups
        return spare, hours, worth * running / np.maximum(hours, _NEAR_ZERO)

    def half_set_up(self, rates: Floats) -> int | None:
        """The product of whose setup the bound at these rates counts only a part."""
        spare, hours, worth = (each[0] for each in self._campaigns(rates[None]))
        order = np.argsort(-worth)
        last = order[hours[order].cumsum() > spare][:1]
        return int(last[0]) if len(last) and self.setups[last[0]] else None

    def production(self, rates: Floats) -> Floats:
        """The amounts that earn the best revenue."""
        if not self.is_decided:
            return self.decided(rates).production(rates)
        per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
        spare = self.horizon - per_unit @ self.least
        amounts = self.least.copy()
        for product in np.argsort(-rates * self.profit, kind="stable"):
            # A shortfall of a rounding error is not worth reporting as 999,999.9999.
            if self._optional[product] * per_unit[product] <= spare + self.overtime / 10:
                amounts[product] = self.most[product]
            elif spare > self.overtime / 10:
                amounts[product] += spare * rates[product]
            spare -= (amounts[product] - self.least[product]) * per_unit[product]
        return amounts

    def production_range(self, slow: Floats, fast: Floats) -> tuple[Floats, Floats]:
        """Limits on a best production, when the rates lie between these."""
        others, is_sure = ~np.eye(len(slow), dtype=bool), self.setups == 0
        # Row i marks the products that may come before i, and those that surely do.
        maybe = (fast * self.profit >= (slow * self.profit)[:, None]) & others
        surely = (slow * self.profit > (fast * self.profit)[:, None]) & others & is_sure
        limits = []
        for rates, before, setups in (
            (slow, maybe, self.setups.sum()),
            (fast, surely, self.setups),
        ):
            per_unit = 1 / np.maximum(rates, _NEAR_ZERO)
            spare = self.horizon - setups - per_unit @ self.least
            spare = spare - before @ (per_unit * self._optional)
            limits.append(np.minimum(self.least + np.maximum(spare, 0) * rates, self.most))
        return limits[0] * is_sure, limits[1]
