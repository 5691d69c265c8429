"""A timed set of batches, and what the neighbourhood search needs to know of it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scheduling.network.plant import Run

Leaves = Mapping[int, float]
"""When each order that may be late leaves, by its place in the problem."""

START, END, RELEASE = range(3)
TIE = 1e-7
"""Times this near are one instant."""
NUDGE = 10 * TIE
"""Puts one event of a sketch just before or after another."""


class Moment(NamedTuple):
    """The time of an event, linear in the columns. Those of one lane come in order of `place`."""

    lane: Hashable
    place: float
    run: int
    phase: int
    sketched: float
    terms: dict[int, float]
    constant: float

    def time(self, values: list[float]) -> float:
        time = self.constant
        for column, factor in self.terms.items():
            time += factor * values[column]
        return time


@dataclass(frozen=True)
class Plan:
    """Runs that keep every rule, except that a share of the demands and orders may be unmet."""

    runs: list[Run]
    leaves: Leaves
    cost: float
    shortfall: float
    merit: float
    """The cost with the penalty on the shortfall."""
    binding: list[tuple[Moment, Moment]]
    """Pairs of a debit and a later credit, or the reverse, whose order costs something."""
