"""Bounds, within each box of volumes, on what a configuration costs and earns in an epoch.

A configuration is a vector of unit counts, and a load is a period's hours over its horizon. Prices
rise with volume and loads fall, so within a box

    cost >= weight * counts @ (least prices),  profit <= p * min(most output, 1 / least load),

and a configuration whose least load is above 1 is out. Writing a vector of counts or of demands as
a multiple of a reference, plus what is over, less what is short, lets the reference's own tighter
bound stand for most of it.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints, ragged_positions
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.duals import least_cost
from gpdesign.multiperiod.volume_search.space import ROUNDING, Space, VolumeBoxes

_BUSIEST = 4
_MOST_ENTRIES = 1_000_000


class States(NamedTuple):
    """Pairs of an epoch and a configuration, in order of epoch."""

    epochs: Ints
    configurations: Ints

    def take(self, kept: Bools) -> "States":
        return States(self.epochs[kept], self.configurations[kept])


def line_rates(arrays: PeriodArrays) -> Floats:
    """Periods down, lines across: demand over horizon."""
    rates = np.zeros((len(arrays.epochs), len(arrays.products)))
    t, i = np.nonzero(arrays.rates)
    rates[t, arrays.lines[t, i]] = arrays.rates[t, i]
    return rates


class StateBounds:
    """Works with the periods that earn and each epoch's busiest; leaving one out is safe."""

    def __init__(self, arrays: PeriodArrays, units: Floats, space: Space) -> None:
        self._arrays, self._units, self._space = arrays, units, space
        self._cycles = arrays.cycles(units)
        loads = arrays.loads_on(arrays.largest)
        is_kept = arrays.earns | arrays.busiest(loads, _BUSIEST)
        self._rates, self._epochs = line_rates(arrays)[is_kept], arrays.epochs[is_kept]
        self._earns, self._most = arrays.earns[is_kept], arrays.most_output[is_kept]
        self._profits = arrays.profits[is_kept] * self._earns
        self._counts = np.bincount(self._epochs)

    def rows(self, states: States) -> int:
        return int(self._counts[states.epochs].sum())

    def _mixes(self, states: States) -> tuple[Floats, Ints, Ints]:
        """For each state and each of its periods, the load's weights; the periods; the starts."""
        counts = self._counts[states.epochs]
        firsts = np.cumsum(self._counts) - self._counts
        periods, starts = ragged_positions(firsts[states.epochs], counts)
        cycles = self._cycles[np.repeat(states.configurations, counts)]
        return self._rates[periods] * cycles, periods, starts[:-1]

    def values(self, states: States, boxes: VolumeBoxes, guide: Ints) -> Floats:
        """States down, boxes across. No plan costs less in a box than the sum over its states.

        The bounds are tightest for plans like `guide`, which has a configuration for each epoch.
        """
        mixes, periods, starts = self._mixes(states)
        loads = least_loads(self._space, mixes, boxes)
        values = self._costs(states, boxes, guide)
        if self._profits.any():
            most = self._most[periods, None]
            earned = self._profits[periods, None] / np.maximum(loads, 1 / most)
            values -= np.add.reduceat(earned, starts)
        values[states.epochs == 0] -= self._arrays.sure_profit
        values[np.maximum.reduceat(loads, starts) > 1 + ROUNDING] = np.inf
        return values

    def _costs(self, states: States, boxes: VolumeBoxes, guide: Ints) -> Floats:
        space, weights, usual = self._space, self._arrays.weights, self._units[guide]
        cheap, dear = space.price_ranges(boxes)
        typical, counts = cheap.mean(axis=0), weights @ usual
        least = least_cost(space, boxes, counts, space.limits(boxes))
        # These shifts cancel along any plan, and make the guide's states multiples of `counts`.
        shifts = np.outer(usual @ typical / (counts @ typical), counts) - usual
        units = self._units[states.configurations] + shifts[states.epochs]
        ends = np.hstack([cheap, dear, least[:, None]]).T
        bounds = [
            _split(units, counts, np.maximum(multiple, 0)) @ ends
            for multiple in (units @ typical / (counts @ typical), (units / counts).min(axis=1))
        ]
        return np.asarray(weights[states.epochs, None] * np.maximum(*bounds))

    def plan_bounds(self, plans: Ints, boxes: VolumeBoxes) -> Floats:
        """For each plan in its own box, a bound on its net cost."""
        arrays, size = self._arrays, _MOST_ENTRIES // self._rates.size + 1
        parts = [slice(first, first + size) for first in range(0, len(plans), size)]
        bounds = np.concatenate([self._plan_bounds(plans[p], boxes.take(p)) for p in parts])
        return np.asarray(
            bounds + (np.diff(plans) != 0) @ arrays.fixed_costs[1:] - arrays.sure_profit
        )

    def _plan_bounds(self, plans: Ints, boxes: VolumeBoxes) -> Floats:
        space, earns = self._space, self._earns
        mixes = self._rates * self._cycles[plans[:, self._epochs]]
        middle = space.slowness((boxes.lower + boxes.upper)[:, :-1] / 2)
        busiest = (mixes @ middle[:, :, None]).argmax(axis=1)
        fullest = np.take_along_axis(mixes, busiest[:, :, None], axis=1)
        counts = self._arrays.weights @ self._units[plans]
        if not earns.any():
            return least_cost(space, boxes, counts, fullest)

        # Each period's loss lies above a line in the logarithm of its load, such as the chord.
        corners, losses = self._lost_profit(*np.log(load_ranges(space, mixes[:, earns], boxes)))
        chords = np.maximum(losses[2] - losses[0], 0) / np.maximum(corners[2] - corners[0], 1e-12)
        # A second bound keeps to the box's range of load: by gentler slopes where more size
        # would pay, and otherwise by the box's own limit.
        growth = (middle @ space.mix * np.exp(-boxes.lower[:, -1]))[:, None]
        prices = np.sqrt(np.multiply(*space.price_ranges(boxes))) * growth**self._arrays.exponents
        ratio = (counts * prices) @ self._arrays.exponents / (chords.sum(axis=1) + 1e-300)
        gentler = chords * np.minimum(ratio, 1)[:, None]
        own = np.where(ratio[:, None, None] < 1, fullest, space.limits(boxes))
        bounds = [
            least_cost(space, boxes, counts, np.hstack([limit, mixes[:, earns]]), slopes)
            + (losses - slopes * corners).min(axis=0).sum(axis=1)
            for limit, slopes in ((fullest, chords), (own, gentler))
        ]
        return np.asarray(np.maximum(*bounds))

    def _lost_profit(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Minus the profit is concave in log(load) between these three corners, given with it."""
        profits, capped = self._profits[self._earns], -np.log(self._most[self._earns])
        low, high = np.minimum(low, 0), np.minimum(high, 0)
        corners = np.array([low, np.clip(capped, low, high), high])
        return corners, -profits * np.exp(-np.maximum(corners, capped))


def _split(rows: Floats, reference: Floats, multiples: Floats) -> Floats:
    """Each row as a multiple of the reference, with what is over and what is short before it."""
    rest = rows - multiples[:, None] * reference
    return np.hstack([np.maximum(rest, 0), np.minimum(rest, 0), multiples[:, None]])


def least_loads(space: Space, mixes: Floats, boxes: VolumeBoxes) -> Floats:
    """Mixes down, boxes across: a bound from below on `mix @ (1 / batches)`."""
    fast, slow = space.slowness(boxes.upper[:, :-1]), space.slowness(boxes.lower[:, :-1])
    typical = fast.mean(axis=0)
    parts = _split(mixes, space.mix, mixes @ typical / (space.mix @ typical))
    ends = np.hstack([fast, slow, np.exp(boxes.lower[:, -1:])])
    return np.asarray(np.maximum(parts @ ends.T, mixes @ fast.T))


def load_ranges(space: Space, mixes: Floats, boxes: VolumeBoxes) -> Floats:
    """The least and the greatest load of each box's own mixes; boxes down, mixes across."""
    fast, slow = space.slowness(boxes.upper[:, :-1]), space.slowness(boxes.lower[:, :-1])
    quickest, slowest = (np.einsum("ntr,nr->nt", mixes, each) for each in (fast, slow))
    multiples = quickest / (fast @ space.mix)[:, None]
    rest = mixes - multiples[:, :, None] * space.mix
    # The rest is 0 at `fast`, and no line is slower than at `slow`.
    over = np.einsum("ntr,nr->nt", np.maximum(rest, 0), slow - fast)
    short = np.einsum("ntr,nr->nt", np.minimum(rest, 0), slow - fast)
    least = np.maximum(multiples * np.exp(boxes.lower[:, -1:]) + short, quickest)
    most = np.minimum(multiples * np.exp(boxes.upper[:, -1:]) + over, slowest)
    return np.array([least, np.maximum(most, least)])
