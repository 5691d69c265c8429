"""The best solution so far, and the tests that a point must pass to become it."""

import math

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import FEASIBLE, Program

_GAP_USED = 0.9  # The rest is left for rounding the solution when it is reported.
_NEAR_ZERO = 1e-3  # Of the largest term: below this, an objective is mostly cancellation.


class Incumbent:
    """Also keeps the program up to date, since testing a point may bring lazy rows to light."""

    def __init__(self, program: Program, monitor: Monitor, beat: float | None = None) -> None:
        self.program = program
        self.x: Floats | None = None
        self.value = math.inf
        self.cutoff = math.inf if beat is None else program.measure.inner(beat)
        self.separators = [family.separator(monitor) for family in program.families]
        self.generated = [np.zeros((0, len(family.shares))) for family in program.families]
        self._monitor = monitor

    def offer(self, x: Floats) -> bool:
        """Take x if it is a better solution. Gives whether it is a solution at all."""
        program = self.program
        if not program.excess(x).max(initial=0) <= FEASIBLE:
            return False
        value = program.value(x)
        if value < self.value:
            if not self.separate(x):
                return False
            self._take(x, value)
        return True

    def separate(self, x: Floats, margin: float = 0.0) -> bool:
        """Add the lazy rows that x breaks by more than `margin`. True if there surely is none."""
        point = np.concatenate([x, self.program.terms(x)])
        clean = True
        for place, family in enumerate(self.program.families):
            shares = self.program.matrix[family.shares]
            weights = self.separators[place](shares @ point / (1 + margin))
            clean &= weights is not None and not len(weights)
            if weights is not None and len(weights):
                self.generated[place] = np.vstack([self.generated[place], weights])
                # A share with a constant part has had that moved into its limit.
                constants = weights @ (1 - self.program.limits[family.shares])
                self.program = self.program.with_rows(sp.csr_array(weights) @ shares, 1 - constants)
        return clean

    def _take(self, x: Floats, value: float) -> None:
        program, monitor = self.program, self._monitor
        measure = program.measure
        self.x, self.value = x, value
        objective = measure.outer(value)
        if not measure.logarithmic:
            parts = program.cost * np.concatenate([x, program.terms(x)])
            largest = max(np.abs(parts).max(initial=0), program.rewards.values(x).max(initial=0))
            monitor.gap_floor = _NEAR_ZERO * measure.scale * (largest or 1.0)
        allowance = _GAP_USED * monitor.gap * max(abs(objective), monitor.gap_floor)
        cutoff = measure.inner(objective + (allowance if measure.maximise else -allowance))
        self.cutoff = min(self.cutoff, cutoff)
