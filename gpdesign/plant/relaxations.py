"""What a kind offers if it can find the relaxed optima of many points of a sweep at once."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Relaxation(NamedTuple):
    """A design that has passed a check, and a bound that is proved."""

    objective: float
    bound: float
    figures: Mapping[str, float]
    """By the name of each of the kind's outputs."""


class Relaxations(ABC):
    at_once: int
    """How many points it should get at a time."""

    @abstractmethod
    def solve(self, points: Sequence[Mapping[str, float]]) -> list[Relaxation | None]:
        """Each point has its changes, all above zero. None leaves it to be solved by itself."""
