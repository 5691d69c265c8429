"""What a number measures. A field says so in its annotation, as in `Annotated[Positive, TIME]`.

A mark on a table or a list holds for every number in it that has no mark of its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

MEASURES = ("mass", "volume", "time", "money", "load", "rate")


@dataclass(frozen=True)
class Dimension:
    """Powers of the measures."""

    mass: float = 0
    volume: float = 0
    time: float = 0
    money: float = 0
    load: float = 0
    """The unit, such as kW, of the utility that is the last name in the number's path."""
    rate: float = 0
    """The same for a semicontinuous stage. It is a volume per time unless the file says not."""
    is_instant: bool = False
    """Whether it is a point in time, which may be a date, and not a length of time."""

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(**{m: getattr(self, m) + getattr(other, m) for m in MEASURES})

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, power: float) -> "Dimension":
        return Dimension(**{m: getattr(self, m) * power for m in MEASURES})

    @property
    def powers(self) -> dict[str, float]:
        """By measure, those that are not 0."""
        return {measure: power for measure in MEASURES if (power := getattr(self, measure))}


class Context(NamedTuple):
    """Where a number stands, in data that is not yet validated and has no defaults filled in."""

    problem: Mapping[str, Any]
    record: Mapping[str, Any]
    """The record that has the number's key."""
    name: str
    """The last of the user's names in its path."""


@dataclass(frozen=True)
class PowerLaw:
    """The mark of a coefficient a in a * x ** b, whose dimension depends on the exponent b."""

    gives: Dimension
    of: Dimension | Callable[[Context], Dimension]
    exponent: Callable[[Context], float] = lambda at: at.record["cost_exponent"]

    def dimension(self, at: Context) -> Dimension:
        of = self.of if isinstance(self.of, Dimension) else self.of(at)
        return self.gives / of ** float(self.exponent(at))


Mark = Dimension | PowerLaw

PURE = Dimension()
MASS = Dimension(mass=1)
"""An amount of material, which a file may also measure by volume or by count."""
VOLUME = Dimension(volume=1)
TIME = Dimension(time=1)
INSTANT = Dimension(time=1, is_instant=True)
MONEY = Dimension(money=1)
LOAD = Dimension(load=1)
RATE = Dimension(rate=1)
