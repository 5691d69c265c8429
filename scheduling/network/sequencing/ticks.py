"""Time in whole numbers, as CP-SAT needs it."""

import math
from collections.abc import Iterable
from fractions import Fraction

from scheduling.network.plant import Plant
from scheduling.network.sizes import ROUNDING

MOST_TICKS = 2**36
"""Products of ticks and loads must fit in 64 bits."""
_FINE = 1e-7
"""Of a schedule's length. Rounding to such ticks stays within the check's tolerance."""


class Ticks:
    """The longest step that divides all of `lengths`; if that is too fine, a power of ten.

    `span` is a time that no schedule is shorter than. `exact` says that no length is rounded.
    """

    def __init__(self, plant: Plant, lengths: Iterable[float], span: float) -> None:
        fine = 10.0 ** math.floor(math.log10(_FINE * span * plant.time_unit)) / plant.time_unit
        positive = [length for length in dict.fromkeys(lengths) if length > ROUNDING * span]
        step = _divisor(positive or [span], fine)
        self.step = step or fine
        self.exact = step is not None and max(positive, default=0.0) < MOST_TICKS * step

    def __call__(self, time: float) -> int:
        return round(min(time / self.step, MOST_TICKS))

    def within(self, time: float) -> int:
        """The last tick that is not after `time`."""
        return math.floor(min(time / self.step * (1 + ROUNDING), MOST_TICKS))


def _divisor(lengths: list[float], finest: float) -> float | None:
    step = lengths[0]
    for length in lengths:
        ratio = length / step
        if abs(ratio - round(ratio)) > 1e-11 * ratio:
            fraction = Fraction(ratio).limit_denominator(max(int(step / finest), 1))
            if abs(fraction - ratio) > 1e-14 * ratio:
                return None
            step /= fraction.denominator
    return step if step >= finest * (1 - ROUNDING) else None
