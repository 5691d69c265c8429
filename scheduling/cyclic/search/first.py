"""A first schedule for a large plant, long before its relaxation could be solved.

It picks an order by its transitions alone. Then it solves a small linear program a few times: the
model with each curve replaced by its tangent, within a range of rates that shrinks to nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.lazy import LazySimplex, Start
from gpdesign.solvers.lp import LinearProgram
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.plan import rates_at
from scheduling.cyclic.search.relaxation import LP_OPTIONS, CycleRelaxation
from scheduling.cyclic.search.rows import Rows
from scheduling.cyclic.search.tours import Tour, cheap_tour

_MISMATCH_WEIGHTS = (0.1, 0.5, *[2.0] * 18)
"""For each order tried: the cost of a transition that takes longer on one stage than the next."""
_ROUGH, _CAREFUL, _SETTLING = (0.5, 0.05), (0.15, 0.1, 0.05, 0.02), (1e-3, 1e-5)
"""How far the rates may move in each step."""
_OVERFLOW_COST = 30.0


class _Guess(NamedTuple):
    point: Floats
    start: Start | None = None


class FirstSchedules:
    """In its points `fill` is a tank's lead, `drain` its lag, and `wait` what it overflows by."""

    def __init__(self, relaxation: CycleRelaxation, whole: CycleBox, monitor: Monitor) -> None:
        self._plant, self._columns, self._whole = relaxation.plant, relaxation.columns, whole
        self._cost, self._monitor = relaxation.cost, monitor
        self._program = LazySimplex(monitor, **LP_OPTIONS)

    def points(self) -> Iterator[tuple[Tour, Floats]]:
        """A quick one and then a better one, in the first order that overflows no tank."""
        plant, v = self._plant, self._columns
        burden = plant.transition_cost + plant.transition_time.mean(axis=2)
        mismatch = (np.diff(plant.transition_time, axis=2) ** 2).sum(axis=2) ** 0.5
        mismatch += _OVERFLOW_COST * self._beyond_tanks()
        pace = 0.9
        for weight in _MISMATCH_WEIGHTS:
            tour = cheap_tour(burden + weight * mismatch, self._whole.high[v.transition] > 0)
            if tour is None or self._monitor.stopped():
                return
            guess = self._steps(tour, self._first_guess(pace), _ROUGH)
            if guess and guess.point[v.wait].any():
                # A tank is charged at the top of the range of rates, which overstates it.
                guess = self._steps(tour, guess, (_CAREFUL[-1],) * 2) or guess
            if guess is None:  # The stages lack time, so it takes quick transitions and runs.
                burden, pace = plant.transition_time.max(axis=2) * weight * 20, pace * 1.3
            elif (overflows := guess.point[v.wait].sum(axis=1) > 0).any():
                before, after = np.roll(tour, 1), np.array(tour)
                mismatch[before, after] *= 1 + (overflows[before] | overflows[after])
                pace *= 0.7  # At lower rates a tank lasts longer.
            elif quick := self._steps(tour, guess, _SETTLING):
                yield tour, quick.point
                better = self._steps(tour, guess, _CAREFUL + _SETTLING)
                if better and not better.point[v.wait].any():
                    yield tour, better.point
                return

    def _beyond_tanks(self) -> Floats:
        """By transition: how much more it shifts a stage against the next than tanks can cover."""
        plant = self._plant
        longer, lasts = (
            np.diff(plant.transition_time, axis=2),
            plant.tank_capacity / plant.min_rate[:, 1:],
        )
        excess: Floats = np.maximum(longer - lasts, -longer - lasts[:, None]).clip(0.0).sum(axis=2)
        return excess

    def _first_guess(self, pace: float) -> _Guess:
        v, point = self._columns, self._whole.low.copy()
        point[v.frequency] = np.clip(1.0, *self._whole[v.frequency])
        slow, fast = self._whole[v.rate]
        # No slower than lets the first step reach the least rate, so as to waste none of its range.
        point[v.rate] = np.clip(
            pace, np.minimum(slow * (1 + _ROUGH[0]), np.sqrt(slow * fast)), fast
        )
        # Halfway, the holding cost has its chord's slope, which shows who should fill the cycle.
        point[v.length] = self._whole.high[v.length] / 2
        point[v.made] = point[v.rate] * point[v.length]
        return _Guess(point)

    def _steps(self, tour: Tour, guess: _Guess, radii: tuple[float, ...]) -> _Guess | None:
        for radius in radii:
            lp = self._linearised(tour, guess.point, radius)
            if (point := self._program.solve(lp, guess.start).point) is None:
                return None
            point[self._columns.rate] = rates_at(self._plant, self._columns, guess.point)
            guess = _Guess(point, self._program.start())
        return guess

    def _linearised(self, tour: Tour, point: Floats, radius: float) -> LinearProgram:
        plant, v, rows = self._plant, self._columns, Rows()
        rate, (slow, fast) = rates_at(plant, v, point), self._whole[v.rate]
        slow, fast = np.maximum(slow, rate / (1 + radius)), np.minimum(fast, rate * (1 + radius))
        rows.add("slow", (1.0, v.made), (-slow, v.length), low=0.0)
        rows.add("fast", (1.0, v.made), (-fast, v.length), high=0.0)
        intake, slope = plant.intake(rate), plant.intake_slope(rate)
        rows.equal("yield", (-slope, v.made), (slope * rate - intake, v.length), (1.0, v.taken))
        self._add_timing(rows, tour)
        limited = np.isfinite(plant.tank_capacity)
        room = (-plant.tank_capacity[limited], v.frequency), (-1.0, v.wait[limited])
        for flow, time in ((fast[:, :-1], v.fill), (plant.intake(fast)[:, 1:], v.drain)):
            rows.add("tank", (flow[limited], time[limited]), *room, high=0.0)
        return rows.program(self._gradient(tour, point, rate), self._box(tour, point, radius))

    def _add_timing(self, rows: Rows, tour: Tour) -> None:
        v, before, after = self._columns, np.roll(tour, 1), np.array(tour)
        times = self._plant.transition_time[before, after]
        changing = (times.sum(axis=0), v.frequency)
        rows.equal("stage_time", changing, (1.0, v.length), (1.0, v.idle[tour[0]]), to=1.0)
        lengths = (1.0, v.length[:, :-1]), (-1.0, v.length[:, 1:])
        rows.equal("lag", (1.0, v.drain), (-1.0, v.fill), *lengths)
        # That of the product which opens the cycle follows from the stages' times.
        passed = (-1.0, v.drain[before[1:]]), (-np.diff(times[1:]), v.frequency)
        rows.equal("lead", (1.0, v.fill[after[1:]]), *passed)

    def _box(self, tour: Tour, point: Floats, radius: float) -> CycleBox:
        v, box = self._columns, CycleBox(np.zeros_like(point), np.zeros_like(point))
        for columns in (v.frequency, v.length, v.flow):
            box.low[columns], box.high[columns] = self._whole[columns]
        for columns in (v.idle[tour[0]], v.fill, v.drain, v.wait):
            box.high[columns] = 1.0
        if radius == _ROUGH[0]:  # The first step takes a longer cycle if it needs one.
            box.at_most(v.frequency, point[v.frequency])
        else:
            box.within(
                v.frequency, point[v.frequency] / (1 + radius), point[v.frequency] * (1 + radius)
            )
        return box

    def _gradient(self, tour: Tour, point: Floats, rate: Floats) -> Floats:
        """Of the loss at `point`."""
        plant, v, cost = self._plant, self._columns, self._cost.copy()
        intake = plant.intake(rate)
        slope = intake + rate * plant.intake_slope(rate)
        cost[v.made] += plant.operating_cost * slope
        cost[v.length] += plant.operating_cost * (intake - slope) * rate
        cost[v.fill] = cost[v.drain] = plant.tank_cost * rate[:, :-1] / 2
        cost[v.wait] = _OVERFLOW_COST
        sold, length, frequency = v.made[:, -1], v.length[:, -1], point[v.frequency]
        weight = plant.holding_cost / (2 * frequency)
        cost[sold] += weight * (1 - point[length])
        cost[length] -= weight * point[sold]
        holding = weight @ (point[sold] * (1 - point[length]))
        cost[v.frequency] = (
            plant.transition_cost[np.roll(tour, 1), tour].sum() - holding / frequency
        )
        return cost
