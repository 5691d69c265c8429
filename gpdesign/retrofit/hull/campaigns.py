"""Rates, amounts and the horizon in CVXPY. Amounts are logarithms, which makes the hours convex."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.verify import Values
from gpdesign.retrofit.problem import RetrofitPlant

TRACE = 1e-8
"""A logarithm cannot reach nothing, so traces of products get this share of extra time in all."""

OVERTIME = 5 * TRACE
"""The share of the horizon by which a solution of the model may overrun it."""


class Campaigns:
    """`speed` is in units of `unit_rate`, and amounts in what that makes in the whole horizon."""

    def __init__(self, plant: RetrofitPlant, unit_rate: Floats, fastest: Floats) -> None:
        rows = [
            (each.profit, each.min_production, each.max_production, each.setup_time)
            for each in plant.products.values()
        ]
        profit, self._least, self._most, setups = np.array(rows, float).T
        self.unit_rate, self.unit_amount = unit_rate, unit_rate * plant.horizon
        self._setups, self._is_optional = setups / plant.horizon, self._least == 0
        self._trace, top = TRACE / len(rows), fastest / unit_rate

        least = np.where(self._is_optional, self._trace**2, self._least / self.unit_amount)
        most = np.maximum(np.minimum(self._most / self.unit_amount, top + TRACE), least)
        slowest = np.where(self._is_optional, self._trace, np.minimum(least, top))
        self._ends = np.log(least), np.log(most)
        self.speed = cp.Variable(len(rows), name="rate", bounds=[0, top])
        self.log_speed = cp.Variable(len(rows), name="log_rate", bounds=[*np.log([slowest, top])])
        self.log_amount = cp.Variable(len(rows), name="production", bounds=list(self._ends))
        self._undecided = np.flatnonzero(self._is_optional & (setups > 0))
        # CVXPY has no empty variable, so one that is not needed just stays out of the problem.
        self.made = cp.Variable(len(self._undecided) or 1, boolean=True, name="made")

        self.rate = cp.multiply(unit_rate, self.speed)
        self.log_production = self.log_amount + np.log(self.unit_amount)
        self.sales = (profit * self.unit_amount) @ cp.exp(self.log_amount)
        hours = cp.sum(cp.exp(self.log_amount - self.log_speed))
        if len(self._undecided):
            hours += self._setups[self._undecided] @ self.made
        certain = self._setups[~self._is_optional].sum()
        self.horizon = hours + certain <= 1 + TRACE * self._is_optional.any()

    def constraints(self) -> Iterator[cp.Constraint]:
        yield cp.exp(self.log_speed) <= self.speed + self._trace * self._is_optional
        yield self.horizon
        if len(at := self._undecided):
            low, high = (end[at] for end in self._ends)
            yield self.log_amount[at] <= low + cp.multiply(high - low, self.made)

    def amounts(self, values: Values) -> Floats:
        """In its hours, a product makes what its true rate gives, without the trace."""
        amount, log_speed, speed = (
            values[each.id] for each in (self.log_amount, self.log_speed, self.speed)
        )
        shares = np.exp(amount) * np.minimum(speed / np.exp(log_speed), 1)
        return np.where(shares > TRACE, shares * self.unit_amount, 0).clip(self._least, self._most)

    def stated(self, amounts: Floats, rates: Floats, known: Values) -> dict[int, Floats]:
        """No logarithm stands for nothing made, so there the `known` one does, or the least."""
        logs = known.get(self.log_amount.id, self._ends[0]).copy()
        np.log(amounts / self.unit_amount, out=logs, where=amounts > 0)
        values = {self.speed.id: rates / self.unit_rate, self.log_amount.id: logs}
        if len(self._undecided):
            values[self.made.id] = (amounts[self._undecided] > 0).astype(float)
        return values
