"""The best solution of a search so far, and the one rule for what is still worth finding.

With the best objective v and the gap g, whatever has a bound above v - 0.9 g max(|v|, floor) is
given up: were it the optimum, v would still be within the gap. The floor stands in for |v| where
gains and costs nearly cancel.
"""

import math
from typing import Generic, TypeVar

from gpdesign.core.monitor import Monitor
from gpdesign.solvers.measure import Measure

NEAR_ZERO = 1e-3
"""Of the largest term: below this, an objective is mostly cancellation."""
_GAP_USED = 0.9  # The rest is left for rounding the solution when it is reported.

Found = TypeVar("Found")


class Incumbent(Generic[Found]):
    """`value` and `cutoff` are minimised values, and `objective` is in the user's terms.

    Nothing is sought that cannot beat the objective `beat`. `unseen` is the most by which what
    lies outside the search can beat what lies within; `finest` is the least gain it can tell.
    """

    def __init__(
        self,
        measure: Measure,
        monitor: Monitor,
        beat: float | None = None,
        unseen: float = 0.0,
        finest: float = 0.0,
    ) -> None:
        self.best: Found | None = None
        self.value = math.inf
        self.cutoff = math.inf if beat is None else measure.inner(beat)
        self.measure, self.monitor, self._unseen, self._finest = measure, monitor, unseen, finest

    @property
    def objective(self) -> float | None:
        return None if self.best is None else self.measure.outer(self.value)

    def take(self, found: Found, value: float, largest_term: float | None = None) -> bool:
        """Keep a solution if it is the best, and say so. `largest_term` is in the user's terms."""
        if not value < self.value:
            return False
        monitor, objective = self.monitor, self.measure.outer(value)
        self.best, self.value = found, value
        if largest_term is not None:
            monitor.gap_floor = NEAR_ZERO * largest_term
        allowance = _GAP_USED * monitor.gap * max(abs(objective), monitor.gap_floor)
        cutoff = self.measure.inner(
            objective + (allowance if self.measure.maximise else -allowance)
        )
        self.cutoff = min(self.cutoff, cutoff + self._unseen, value - self._finest)
        return True

    def bound(self, on_the_rest: float) -> float:
        """On the objective, given a bound on the value of all that has not been found."""
        return self.measure.outer(min(on_the_rest, self.value) - self._unseen)

    def standing(self, on_the_rest: float) -> tuple[float | None, float | None]:
        """The objective and its bound, each None if there is none."""
        is_known = math.isfinite(min(on_the_rest, self.value))
        return self.objective, self.bound(on_the_rest) if is_known else None
