"""A design whose equipment is held while its inputs change, so that only its use is planned anew.

This is the general route. It asks the kind's `workload` about one plant at a time, and so is right
for every key. `held_arrays` does the same for many samples at once, on the plants that it suits.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import ClassVar, Generic, NamedTuple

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

_TIME_KEYS = ("processing_time", "variable_time", "duty_factor")


class Use(NamedTuple):
    """How the equipment copes. For many samples at once, each has them along a last axis."""

    load: Floats | float
    """The least time that the demand takes, over the horizon, in the fullest period."""
    shortfall: Floats | float
    """The demand left unmade when all products of an overfull period are cut alike."""
    time_shares: Floats
    """By stage, the part of that time spent on products whose cycle time it sets."""
    size_shares: Floats
    """The same for products whose batch it limits."""
    profit: Floats | float = 0.0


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
        return 0

    def uses(self, changes: Mapping[str, Floats]) -> Use:
        """For samples of inputs that `at_once` accepts, all above zero."""
        raise NotImplementedError

    def use(self, plant: P) -> Use:
        """For one copy of the plant with other numbers."""
        workload = self._workload(plant)
        loads = workload.loads
        possible = np.where(np.isfinite(workload.hours_per_unit), workload.demand, 0)
        made = np.minimum(growth(replace(workload, demand=possible)), self._most_output(plant))
        made = np.where(loads <= FULL, np.maximum(made, 1), made)
        return Use(
            float(loads.max()),
            float(shortfall(workload.demand, workload.hours_per_unit, made)),
            *self._shares_by_stage(plant, workload, int(loads.argmax())),
            self._profit(plant, np.where(np.isinf(loads), 0, made)),
        )

    def _workload(self, plant: P) -> Workload:
        return self._hooks.workload(plant, self.design)

    def _most_output(self, plant: P) -> Floats | float:
        """By period, the multiple of its demand beyond which more earns nothing."""
        return 1.0

    def _profit(self, plant: P, made: Floats) -> Floats | float:
        """Given the multiple of its demand that each period makes."""
        return 0.0

    def _shares_by_stage(self, plant: P, workload: Workload, period: int) -> tuple[Floats, Floats]:
        hours = workload.shares[period]
        if np.isfinite(hours).all() and hours.any():
            hours = hours * workload.tightest(hours)
        by_time, by_size = self._limits(plant, workload)
        return parts_of_whole(hours) @ by_time[period], parts_of_whole(hours) @ by_size[period]

    def _limits(self, plant: P, workload: Workload) -> tuple[Bools, Bools]:
        """By period, product and stage: whether it sets the cycle time, and the batch size.

        It does if a hair more time there, or a hair more room needed, slows the product.
        """
        inputs, usual = plant.inputs(), workload.hours_per_unit
        found = np.zeros((2, *usual.shape, len(self.stages)), bool)
        for sort, keys in enumerate((_TIME_KEYS, ("size_factor",))):
            paths = [path for path in inputs if any(f".{key}." in path for key in keys)]
            paths = [path for path in paths if not path.startswith("storage.")]
            for j, stage in enumerate(self.stages):
                nudged = {p: inputs[p] * (1 + NUDGE) for p in paths if p.endswith(f".{stage}")}
                slower = self._workload(changed(plant, nudged)).hours_per_unit
                found[sort, ..., j] = slower > usual * (1 + NUDGE / 1000)
        return found[0], found[1]


def parts_of_whole(hours: Floats) -> Floats:
    """Each product's part of the hours along the first axis. Endless ones share it all."""
    is_endless = np.isinf(hours)
    hours = np.where(is_endless.any(axis=0), is_endless, hours)
    total = hours.sum(axis=0)
    return np.asarray(hours / np.where(total > 0, total, 1))


def shortfall(demand: Floats, hours_per_unit: Floats, made: Floats) -> Floats:
    """Summed over periods and products, the first two axes. `made` is a multiple, by period."""
    unmade = np.where(np.isfinite(hours_per_unit), np.maximum(1 - made, 0)[:, None], 1)
    return np.asarray((demand * unmade).sum(axis=(0, 1)))
