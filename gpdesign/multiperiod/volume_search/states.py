"""Bounds, within each box of volumes, on what a configuration costs and earns in an epoch.

A configuration is a vector of unit counts, and a period's load L is its hours over its horizon.
Each state, an epoch with a configuration, may choose volumes of its own within the box. So that
they all choose nearly alike, each pays a part of a guide plan's whole investment in place of the
guide's investment in that epoch; along any plan, those changes add up to nothing.

A period's profit is p / max(L, 1 / most output), so between a knee and the greatest load

    -profit >= -p / knee + m (L - knee),  for m from 0 to the slope of the chord.

Also 0 >= e (L - 1) for e >= 0, and 0 >= t (reference load) - max of that over the box, for any t.
Their sum with the investment is prices plus a load, which `duals` bounds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import FITS, PeriodArrays
from gpdesign.multiperiod.volume_search.configurations import Configurations
from gpdesign.multiperiod.volume_search.duals import ROUNDING_IN_SUMS, Separated, separated
from gpdesign.multiperiod.volume_search.sizing import Programs, best_volumes
from gpdesign.multiperiod.volume_search.space import ROUNDING, Space, VolumeBoxes

_BUSIEST = 2
_CHUNK_ENTRIES = 100_000
_SHAPE_GAP = 1e-4
_MOST_WORTH = 100.0
"""Beside the cost. A box that cannot reach its middle load would give one without limit."""
_LEAST_PART = 0.02
_PRESSURES = 1.0, 3.5
"""The multipliers e that are tried, beside the state's part of the worth of load."""
_NEARLY_FULL = 0.995


class States(NamedTuple):
    """Pairs of an epoch and a configuration, in order of epoch."""

    epochs: Ints
    configurations: Ints

    def take(self, kept: Bools | slice) -> "States":
        return States(self.epochs[kept], self.configurations[kept])


class Shapes(NamedTuple):
    """For each box, the cheapest volumes for its guide at the middle of its range of load."""

    logs: Floats
    slowness: Floats
    worth: Floats
    """What the guide would save if every load could rise, for a unit of their logarithm."""
    shifts: Floats
    """By stage and epoch, what is added to a state's weighted counts."""
    separated: Separated


class _Ranges(NamedTuple):
    """For each box, the ends of its slownesses and its reference load, and its least prices."""

    fast: Floats
    slow: Floats
    low: Floats
    high: Floats
    coefficients: Floats


def line_rates(arrays: PeriodArrays) -> Floats:
    """Periods down, lines across: demand over horizon."""
    rates = np.zeros((len(arrays.epochs), len(arrays.products)))
    t, i = np.nonzero(arrays.rates)
    rates[t, arrays.lines[t, i]] = arrays.rates[t, i]
    return rates


class StateBounds:
    """Works with the periods that earn and each epoch's busiest; leaving one out is safe."""

    def __init__(self, choices: Configurations, space: Space, monitor: Monitor) -> None:
        (self._units, self._cycles), self._space, self._monitor = choices, space, monitor
        self._arrays = arrays = space.arrays
        is_kept = arrays.earns | arrays.busiest(arrays.loads_on(arrays.largest), _BUSIEST)
        epochs = arrays.epochs[is_kept]
        ranks = np.arange(len(epochs)) - np.searchsorted(epochs, epochs)

        def by_epoch(table: Floats, filler: float) -> Floats:
            """With the epochs last. Those that have fewer periods are filled with idle ones."""
            filled = np.full((ranks.max() + 1, *table.shape[1:], len(arrays.factors)), filler)
            filled[ranks, ..., epochs] = table[is_kept]
            return filled

        self._rates = by_epoch(line_rates(arrays), 0.0)
        self._profits = by_epoch((arrays.profits * arrays.earns)[:, None], 0.0)
        self._caps = by_epoch(1 / arrays.most_output[:, None], 1.0)
        parts = arrays.weights + _LEAST_PART
        self._parts = parts / parts.sum()

    def shapes(self, boxes: VolumeBoxes, guides: Ints) -> Shapes:
        """`guides` has a plan for each box."""
        space, weights, units = self._space, self._arrays.weights, self._units[guides]
        counts, limits = weights @ units, np.full((len(guides), 1), 1 + _SHAPE_GAP)
        rows = space.mix * np.exp(-(boxes.lower + boxes.upper)[:, -1:, None] / 2)
        sizes = counts * space.coefficients(boxes)
        programs = Programs(boxes, sizes, rows, limits, limits[:, :0])
        logs, shares, worth, _ = best_volumes(space, programs, self._monitor, _SHAPE_GAP)
        cost = np.vecdot(sizes, np.exp(self._arrays.exponents * logs))
        worth = np.minimum(worth, _MOST_WORTH * cost[:, None])
        shifts = counts[:, :, None] * self._parts - units.swapaxes(1, 2) * weights
        return Shapes(logs, space.slowness(logs), worth, shifts, separated(space, boxes, shares))

    def _in_chunks(
        self, states: States, boxes: int, values_of: Callable[[States], Floats]
    ) -> Floats | None:
        """States down, boxes across; None if a limit is reached first."""
        periods, lines, _ = self._rates.shape
        each = max(periods * lines, boxes * max(periods, lines, self._units.shape[1]))
        size, values = _CHUNK_ENTRIES // each + 1, np.empty((len(states.epochs), boxes))
        for first in range(0, len(values), size):
            if self._monitor.stopped():
                return None
            values[first : first + size] = values_of(states.take(slice(first, first + size))).T
        values[states.epochs == 0] -= self._arrays.sure_profit
        return values

    def _mixes(self, states: States) -> Floats:
        """By period, line and state."""
        return self._rates[:, :, states.epochs] * self._cycles[states.configurations].T

    def _counts(self, states: States) -> Floats:
        """By stage and state, what the price is multiplied by."""
        return self._units[states.configurations].T * self._arrays.weights[states.epochs]

    def at_points(self, states: States, logs: Floats) -> Floats | None:
        """Each state's net cost at each row of volumes, which must be on offer."""
        arrays, slowness = self._arrays, self._space.slowness(logs)
        prices = arrays.prices(self._space.vessels_for(logs))

        def costs(part: States) -> Floats:
            k, loads = part.epochs, slowness @ self._mixes(part)
            earned = (self._profits[..., k] / np.maximum(loads, self._caps[..., k])).sum(axis=0)
            return np.where(loads.max(axis=0) <= FITS, prices @ self._counts(part) - earned, np.inf)

        return self._in_chunks(states, len(logs), costs)

    def values(self, states: States, boxes: VolumeBoxes, shapes: Shapes) -> Floats | None:
        """No plan costs less in a box than its fixed costs and the sum of these over its states."""
        space = self._space
        fast, slow = space.slowness(boxes.upper[:, :-1]), space.slowness(boxes.lower[:, :-1])
        low, high = (np.exp(each[:, -1:]) for each in boxes)
        ranges = _Ranges(fast, slow, low, high, space.coefficients(boxes)[:, :, None])
        return self._in_chunks(states, len(low), lambda part: self._values(part, ranges, shapes))

    def _loads(self, mixes: Floats, ranges: _Ranges, typical: Floats) -> tuple[Floats, Floats]:
        """By period, box and state, the least and the greatest."""
        mix, (fast, slow, low, high, _) = self._space.mix, ranges
        multiples = (typical / (typical @ mix) @ mixes)[:, None]
        rest = mixes - multiples * mix[:, None]
        centre, reach = (fast + slow) / 2 @ rest, (slow - fast) / 2 @ np.abs(rest)
        least = np.maximum(multiples * low + centre - reach, fast @ mixes)
        return least, multiples * high + centre + reach

    def _values(self, states: States, ranges: _Ranges, shapes: Shapes) -> Floats:
        """Boxes down, states across."""
        mix, k, mixes = self._space.mix, states.epochs, self._mixes(states)
        least, most = self._loads(mixes, ranges, shapes.slowness.mean(axis=0))
        is_met = least.max(axis=0) <= FITS + ROUNDING
        loads, reference = shapes.slowness @ mixes, (shapes.slowness @ mix)[:, None]
        sizes = (self._counts(states) + shapes.shifts[:, :, k]) * ranges.coefficients

        # The reference load makes up what the periods leave of the state's part of the worth.
        worth = left = shapes.worth * self._parts[k]
        weights, constant = np.zeros((1, 1, len(k))), np.zeros(())
        if self._arrays.earns.any():
            profits, caps = self._profits[..., k], self._caps[..., k]
            knees = np.maximum(least, caps)
            slopes = profits / (knees * np.maximum(np.minimum(most, FITS), knees)) * (loads > caps)
            constant = -(profits / knees + slopes * knees).sum(axis=0)
            weights = np.einsum("tcs,tis->cis", slopes, mixes)
            left = worth - (slopes * loads).sum(axis=0)

        def bound(sizes: Floats, weights: Floats, left: Floats) -> Floats:
            pull = left / reference
            found = shapes.separated.least(sizes, weights + pull[:, None] * mix[:, None])
            return np.asarray(found - np.maximum(pull * ranges.low, pull * ranges.high))

        values = bound(sizes, weights, left)
        is_full = is_met & (loads.max(axis=0) * (ranges.high / reference) > _NEARLY_FULL)
        if len(full := np.flatnonzero(is_full.any(axis=0))):
            busiest = loads[:, 0, full].argmax(axis=0)
            row, load = mixes[busiest, :, full].T, loads[busiest, :, full].T
            sizes, weights, left = sizes[:, :, full], weights[:, :, full], left[:, full]
            for pressure in _PRESSURES:
                extra = pressure * worth[:, full]
                tried = bound(sizes, weights + extra[:, None] * row, left - extra * load)
                values[:, full] = np.maximum(values[:, full], tried - extra * FITS)
        values -= 2 * (1 + _PRESSURES[-1]) * ROUNDING_IN_SUMS * worth
        return np.where(is_met, values + constant, np.inf)
