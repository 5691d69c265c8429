"""What a number measures. A field says so in its annotation, as in `Annotated[Positive, TIME]`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dimension:
    """Powers of the four measures. A mark on a table holds for every number in it."""

    mass: int = 0
    volume: int = 0
    time: int = 0
    money: int = 0
    load: int = 0
    """A utility's own unit, such as kW, which no measure names."""

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(*(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return Dimension(*(a - b for a, b in zip(self.powers, other.powers, strict=True)))

    @property
    def powers(self) -> tuple[int, ...]:
        return self.mass, self.volume, self.time, self.money, self.load


@dataclass(frozen=True)
class PowerLaw:
    """The mark of a coefficient a in a * x ** b, whose dimension depends on the exponent b."""

    gives: Dimension
    of: Dimension


PURE = Dimension()
MASS = Dimension(mass=1)
VOLUME = Dimension(volume=1)
TIME = Dimension(time=1)
MONEY = Dimension(money=1)
LOAD = Dimension(load=1)
