"""The objective as the user wrote it, and as a search minimises it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """Converts between the minimised value and the objective that the user wrote."""

    maximise: bool = False
    logarithmic: bool = False
    scale: float = 1.0
    offset: float = 0.0
    constant: float = 0.0

    def outer(self, value: float) -> float:
        value = (self.scale * value + self.offset) * (-1 if self.maximise else 1)
        if self.logarithmic:
            value = math.exp(value) if value < 700 else math.inf
        return value + self.constant

    def inner(self, objective: float) -> float:
        value = objective - self.constant
        if self.logarithmic:
            value = math.log(value) if value > 0 else -math.inf
        return (value * (-1 if self.maximise else 1) - self.offset) / self.scale
