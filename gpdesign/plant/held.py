"""A design whose equipment is held while its inputs change, so that only its use is planned anew.

All that is known of the plant comes from its kind's `workload`, so this is right for every key.
Samples that change only demands and horizons share one workload, and are worked out together.
Any other takes a workload of its own, unless `held_recipes` has a closed form for it.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.kinds import P, R
from gpdesign.core.tolerance import RELATIVE
from gpdesign.plant.changes import changed
from gpdesign.plant.diagnosis.headroom import growth
from gpdesign.plant.hooks import KindHooks, Workload

FULL = 1 + RELATIVE
"""A load up to this fits the horizon, as it does for the checks."""

NUDGE = 2e-6
"""Stages within this part of each other tie as a product's limit."""

_TIME_KEYS = ".processing_time.", ".variable_time.", ".duty_factor."
_NUMBERS_AT_ONCE = 500_000
_MOST_SAMPLES = 5000

Places = dict[str, tuple[Any, ...]]
"""By an input's path, the index of what it fills in a table."""


class Use(NamedTuple):
    """How the equipment copes, by sample."""

    load: Floats
    """The least time that the demand takes, over the horizon, in the fullest period."""
    shortfall: Floats
    """The demand left unmade when all products of an overfull period are cut alike."""
    profit: Floats
    time_shares: Floats
    """By sample and stage, the part of that time spent on products whose cycle time it sets."""
    size_shares: Floats
    """The same for products whose batch it limits."""


class Pace(NamedTuple):
    """By sample, period and product; one sample may stand for all."""

    hours_per_unit: Floats
    by_time: Bools
    """By stage too: whether it sets the cycle time."""
    by_size: Bools
    """Whether it limits the batch."""


@dataclass(frozen=True)
class _Stack(Workload):
    """Its periods are those of the first sample, then those of the next, and so on."""

    weights: Callable[[Floats], Floats] = np.ones_like
    """As `tightest`, for a table of hours."""

    def time_for(self, hours: Floats) -> Floats:
        if self.span:
            return np.array([self.span(row) for row in hours])
        return np.asarray((self.weights(hours) * hours).sum(axis=1))


class HeldDesign(Generic[P, R]):
    """`plant` is the one that the samples are changes to."""

    earns: ClassVar[bool] = False
    """Whether the use of the equipment has a profit."""
    main_output: ClassVar[str] = "load"
    """The field of `Use` that says most about the design."""

    def __init__(self, hooks: KindHooks[P, R], plant: P, design: R) -> None:
        self._hooks, self.plant, self.design = hooks, plant, design
        self.stages = list(getattr(plant, "stages", ()))

    def at_once(self, paths: Collection[str]) -> int:
        """How many samples of these inputs `uses` should get at a time; 0 if it takes none."""
        if not self._shares_workload(set(paths).difference(*self._amount_places)):
            return 0
        size = self._usual.demand.size * (len(self.stages) or 1)
        return int(np.clip(_NUMBERS_AT_ONCE // size, 1, _MOST_SAMPLES))

    def uses(self, changes: Mapping[str, Floats]) -> Use:
        """For samples of inputs that `at_once` accepts, all above zero."""
        usual, (of_demand, of_horizons) = self._usual, self._amount_places
        count = len(next(iter(changes.values())))
        demand = np.moveaxis(sampled(usual.demand, of_demand, changes), -1, 0)
        horizons = sampled(usual.horizons, of_horizons, changes).T
        return self._use(
            self.plant,
            usual,
            np.broadcast_to(demand, (count, *usual.demand.shape)),
            np.broadcast_to(horizons, (count, len(usual.horizons))),
            self._pace(
                {p: v for p, v in changes.items() if p not in of_demand and p not in of_horizons}
            ),
        )

    def use(self, plant: P) -> Use:
        """For one copy of the plant, with any other numbers."""
        workload = self._workload(plant)
        pace = self._pace_of(plant, workload)
        return self._use(plant, workload, workload.demand[None], workload.horizons[None], pace)

    def _use(
        self, plant: P, workload: Workload, demand: Floats, horizons: Floats, pace: Pace
    ) -> Use:
        per_unit = np.broadcast_to(pace.hours_per_unit, demand.shape)
        is_lost = np.isinf(per_unit) & (demand > 0)
        possible = np.where(is_lost, 0, demand)
        stack = self._stacked(workload, possible, horizons, per_unit)
        hours = stack.hours(stack.demand)
        loads = stack.time_for(hours).reshape(horizons.shape) / horizons
        made, most = np.ones(loads.shape), self._most_output(plant)
        if (asked := ((loads > FULL) | (most > 1)).any(axis=1)).any():
            some = self._stacked(workload, possible[asked], horizons[asked], per_unit[asked])
            made[asked] = growth(some).reshape(-1, loads.shape[1])
        made = np.clip(made, loads <= FULL, most)
        unmade = np.where(is_lost, 1, np.maximum(1 - made, 0)[..., None])
        loads[is_lost.any(axis=2)] = np.inf

        fullest = np.arange(len(loads)), loads.argmax(axis=1)
        hours = hours.reshape(demand.shape)[fullest]
        parts = parts_of_whole(hours * stack.weights(hours))
        by_time, by_size = (
            np.einsum("si,sij->sj", parts, each[fullest[0] % len(each), fullest[1]])
            for each in (pace.by_time, pace.by_size)
        )
        profit = self._profit(plant, np.where(np.isinf(loads), 0, made))
        return Use(loads[fullest], (demand * unmade).sum(axis=(1, 2)), profit, by_time, by_size)

    def _stacked(
        self, workload: Workload, demand: Floats, horizons: Floats, hours_per_unit: Floats
    ) -> _Stack:
        def flat(table: Floats | float) -> Floats:
            return np.broadcast_to(table, demand.shape).reshape(-1, demand.shape[2])

        running = workload.running_hours
        stack = _Stack(**vars(workload), weights=lambda hours: self._weights(workload, hours))
        return replace(
            stack,
            demand=flat(demand),
            horizons=horizons.ravel(),
            hours_per_unit=flat(hours_per_unit),
            setup=flat(workload.setup),
            running_hours=running and (lambda table: flat(running(table.reshape(demand.shape)))),
        )

    @cached_property
    def _usual(self) -> Workload:
        return self._workload(self.plant)

    @cached_property
    def _usual_pace(self) -> Pace:
        return self._pace_of(self.plant, self._usual)

    @cached_property
    def _amount_places(self) -> tuple[Places, Places]:
        """Of the demands, and of the horizons."""
        usual = self._usual
        return (
            {usual.demand_path(t, i): (t, i) for t, i in np.ndindex(usual.demand.shape)},
            {usual.horizon_path(t): (t,) for t in range(len(usual.horizons))},
        )

    # A kind may know better than what follows.

    def _workload(self, plant: P) -> Workload:
        return self._hooks.workload(plant, self.design)

    def _shares_workload(self, others: Collection[str]) -> bool:
        """Whether `_pace` can take these inputs, which are neither demands nor horizons."""
        return not others

    def _pace(self, others: Mapping[str, Floats]) -> Pace:
        return self._usual_pace

    def _pace_of(self, plant: P, workload: Workload) -> Pace:
        """A stage limits a product if a hair more time there, or more room needed, slows it."""
        inputs, usual = plant.inputs(), workload.hours_per_unit
        found = np.zeros((2, 1, *usual.shape, len(self.stages)), bool)
        for sort, keys in enumerate((_TIME_KEYS, (".size_factor.",))):
            paths = [p for p in inputs if any(k in p for k in keys) and not p.startswith("storage")]
            for j, stage in enumerate(self.stages):
                nudged = {p: inputs[p] * (1 + NUDGE) for p in paths if p.endswith(f".{stage}")}
                if nudged:
                    slower = self._workload(changed(plant, nudged)).hours_per_unit
                    found[sort, ..., j] = slower > usual * (1 + NUDGE / 1000)
        return Pace(usual[None], *found)

    def _weights(self, workload: Workload, hours: Floats) -> Floats:
        """For each row of hours, the weights of its fullest horizon constraint."""
        if workload.tightest is np.ones_like:
            return np.ones_like(hours)
        return np.array([workload.tightest(row) for row in hours])

    def _most_output(self, plant: P) -> Floats:
        """By period, the multiple of its demand beyond which more earns nothing."""
        return np.ones(1)

    def _profit(self, plant: P, made: Floats) -> Floats:
        """By sample, given the multiple of its demand that each period makes."""
        return np.zeros(len(made))


def sampled(table: Floats, places: Places, changes: Mapping[str, Floats]) -> Floats:
    """The table with a last axis for the samples, of length 1 if none of them changes it."""
    paths, found = [path for path in changes if path in places], table[..., None]
    if paths:
        found = np.repeat(found, len(changes[paths[0]]), axis=-1)
    for path in paths:
        found[places[path]] = changes[path]
    return found


def parts_of_whole(hours: Floats) -> Floats:
    """Each product's part of the hours, along the last axis."""
    total = hours.sum(axis=-1, keepdims=True)
    return np.asarray(hours / np.where(total > 0, total, 1))
