"""The rules of time in CVXPY: how long a batch holds each unit, and how long a campaign lasts.

A batch takes t = processing_time + variable_time (B / G)^d in a vessel, and duty_factor B / (G R)
at a semicontinuous stage. Neighbours of the second sort are a train, which runs for the longest of
their times and holds the vessel on each side meanwhile.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Ints, ragged_positions
from gpdesign.plant.arrays import PlantArrays
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.posynomials import Lookup, Part, added, joined
from gpdesign.plant.rules import StageVariables, by_visit


def _members(owners: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The members of each chosen owner in turn, and for each the place of its owner in `chosen`."""
    starts, ends = (np.searchsorted(owners, chosen, side) for side in ("left", "right"))
    members = ragged_positions(starts, ends - starts)[0]
    return members, np.repeat(np.arange(len(chosen)), ends - starts)


def _nonzero(arrays: PlantArrays, recipes: Ints, key: str) -> list[Part]:
    """These recipes' values of a key, by their places here, without those that are zero."""
    records = [arrays.recipes[i] for i in recipes.tolist()]
    given = np.flatnonzero([bool(getattr(record, key)) for record in records])
    return [(given, key_of((records[k] for k in given), key))] if len(given) else []


class Runs:
    """Recipes at work, each with the units of one epoch. A step is a run's visit to a vessel."""

    def __init__(
        self, vessels: StageVariables, arrays: PlantArrays, recipes: Ints, epochs: Ints | int = 0
    ) -> None:
        self._vessels, self._arrays, self._recipes = vessels, arrays, recipes
        self._visits, self.run_of_step = _members(arrays.visits[0], recipes)
        self._stages = arrays.visits[1][self._visits]
        epochs = np.broadcast_to(epochs, len(recipes))
        self._units = epochs[self.run_of_step] * len(arrays.stages) + self._stages
        # Along a route, the trains have the even positions and the vessels the odd ones.
        passed = 2 * np.cumsum(arrays.has("size_factor")[recipes], axis=1)
        self._span = 2 * len(arrays.stages) + 1
        self._step_at = self.run_of_step * self._span + passed[self.run_of_step, self._stages] - 1
        self._duties = np.nonzero(arrays.has("duty_factor")[recipes])
        positions = self._duties[0] * self._span + passed[self._duties]
        self._train_at, self._train_of_duty = np.unique(positions, return_inverse=True)
        self._paces = cp.Variable(len(self._train_at) or 1, pos=True, name="train_time_per_mass")

    def cycle_times(
        self, batch: cp.Expression, cycle: cp.Expression, hours_per_unit: cp.Expression
    ) -> Iterator[cp.Constraint]:
        """Filling + t + emptying <= N TL, and a train's time <= TL.

        `batch` and `cycle` go by step, and `hours_per_unit`, which is TL / B, by run.
        """
        parts = [*self._vessel_times(batch), *self._transfers(batch)]
        held, allowed = added(*parts), cp.multiply(cycle, self._vessels.units[self._units])
        if len(parts) == 1:
            yield held <= allowed
            return
        # A row with one term is linear in the logarithms, if it is stated apart.
        is_sum = np.bincount(np.concatenate([where for where, _ in parts])) > 1
        for steps in (np.flatnonzero(is_sum), np.flatnonzero(~is_sum)):
            if len(steps):
                yield (held if is_sum[steps[0]] else parts[0][1])[steps] <= allowed[steps]
        if len(self._train_at):
            yield self._train_paces()
            yield self._paces <= hours_per_unit[self._train_at // self._span]

    def campaign_hours(
        self, amounts: cp.Expression, hours_per_unit: cp.Expression, runs: Ints
    ) -> cp.Expression:
        """Setup + Q TL / B, for a campaign of each of `runs`."""
        running = np.arange(len(runs)), cp.multiply(amounts, hours_per_unit)
        return added(running, *_nonzero(self._arrays, self._recipes[runs], "setup_time"))

    def batch_costs(self, batches: cp.Expression, runs: Ints) -> list[cp.Expression]:
        """What so many batches of each of `runs` cost in all; nothing if they are free."""
        costly = _nonzero(self._arrays, self._recipes[runs], "batch_cost")
        return [cp.sum(cp.multiply(cost, batches[where])) for where, cost in costly]

    def least_cycles(self, batch: cp.Expression) -> cp.Expression:
        """The shortest TL of each run, as an expression in the equipment and the batch sizes."""
        steps = batch[self.run_of_step]
        held = added(*self._vessel_times(steps), *self._transfers(steps))
        busy, runs = [held / self._vessels.units[self._units]], self._train_at // self._span
        busy += [cp.multiply(self._paces, batch[runs])] if len(runs) else []
        runs = np.concatenate([self.run_of_step, runs])
        # A shorter route is filled up with its last step.
        sizes = np.bincount(runs)[:, None]
        places = np.cumsum(sizes)[:, None] - sizes + np.minimum(np.arange(sizes.max()), sizes - 1)
        return cp.max(joined(busy)[np.argsort(runs, kind="stable")[places]], axis=1)

    def whole_campaigns(
        self,
        amounts: cp.Expression,
        batch: cp.Expression,
        batches: cp.Expression,
        hours: cp.Expression,
    ) -> Iterator[cp.Constraint]:
        """Q <= n B, and setup + (n - 1) TL + a batch's time through the plant <= hours, by run.

        No posynomial has an n - 1. But TL is the largest w / N over the vessels and trains, each
        held for w, so it is the same to ask of every one of them that
        setup + the rest of the route + w (n / N + 1 - 1 / N) <= hours, with 1 - 1 / N looked up.
        """
        yield batches >= 1
        yield amounts <= cp.multiply(batches, batch)
        times = [added(*self._vessel_times(batch[self.run_of_step]))]
        if len(self._train_at):
            yield self._train_paces()
            times.append(cp.multiply(self._paces, batch[self._train_at // self._span]))
        at = np.concatenate([self._step_at, self._train_at])
        order = np.argsort(at)
        at, durations, runs = at[order], joined(times)[order], at[order] // self._span

        def row(holders: Ints, *factors: cp.Expression) -> cp.Constraint:
            others, rows = _members(runs, runs[holders])
            is_held = np.abs(at[others] - at[holders][rows]) <= at[holders][rows] % self._span % 2
            own, held = rows[is_held], durations[others[is_held]]
            parts = [(own, cp.multiply(held, factor[own])) for factor in factors]
            parts += [] if is_held.all() else [(rows[~is_held], durations[others[~is_held]])]
            parts += _nonzero(self._arrays, self._recipes[runs[holders]], "setup_time")
            return added(*parts) <= hours[runs[holders]]

        steps, trains = np.split(np.argsort(order), [len(self._step_at)])
        turns = batches[self.run_of_step] / self._vessels.units[self._units]
        yield row(steps, turns)
        if len(trains):
            yield row(trains, batches[runs[trains]])
        if len(several := np.flatnonzero(self._arrays.max_units.round()[self._stages] > 1)):
            units, which = np.unique(self._units[several], return_inverse=True)
            constraints, kept, rest = self._unit_lookup(units)
            yield from constraints
            yield row(steps[several], cp.multiply(turns[several], kept[which]), rest[which])

    def _unit_lookup(self, units: Ints) -> tuple[list[cp.Constraint], cp.Expression, cp.Expression]:
        """Factors 1 and 1 - 1 / N; or for N = 1, two halves, which ask less since n >= 1."""
        # An analysis may have nudged the limits off their whole numbers.
        least, most = self._arrays.min_units.round(), self._arrays.max_units.round()
        counts = [np.arange(least[j], most[j] + 1).tolist() for j in units % len(least)]
        lookup = Lookup([len(each) for each in counts], "unit_switch")
        return (
            [*lookup.constraints(), self._vessels.units[units] == lookup.entries(counts)],
            lookup.entries([[0.5 if n == 1 else 1 for n in each] for each in counts]),
            lookup.entries([[max(1 - 1 / n, 0.5) for n in each] for each in counts]),
        )

    def _vessel_times(self, batch: cp.Expression) -> Iterator[Part]:
        arrays, visits = self._arrays, self._visits
        yield np.arange(len(visits)), by_visit(arrays, "processing_time", visits)
        if not len(growing := np.flatnonzero(arrays.has("variable_time")[arrays.visits][visits])):
            return
        exponents = arrays.time_exponents[self._stages[growing]]
        for exponent in np.unique(exponents).tolist():
            steps = growing[exponents == exponent]
            share = batch[steps] / self._vessels.in_phase[self._stages[steps]]
            factors = by_visit(arrays, "variable_time", visits[steps])
            yield steps, cp.multiply(factors, cp.power(share, exponent, approx=False))

    def _transfers(self, batch: cp.Expression) -> Iterator[Part]:
        for side in (-1, 1) if len(self._train_at) else ():
            steps = np.flatnonzero(np.isin(self._step_at + side, self._train_at))
            trains = np.searchsorted(self._train_at, self._step_at[steps] + side)
            if len(steps):
                yield steps, cp.multiply(self._paces[trains], batch[steps])

    def _train_paces(self) -> cp.Constraint:
        """A train takes as long for a unit of product as its slowest stage."""
        (runs, stages), recipes, names = self._duties, self._arrays.recipes, [*self._arrays.stages]
        pairs = zip(self._recipes[runs].tolist(), stages.tolist(), strict=True)
        duty = parameter((recipes[i].duty_factor[names[j]] for i, j in pairs), "duty_factor")
        return duty <= cp.multiply(self._paces[self._train_of_duty], self._vessels.room[stages])
