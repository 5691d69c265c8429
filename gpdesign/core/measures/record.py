"""The units that a problem's bare numbers and its results are in."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator

from gpdesign.core.dimensions import Dimension
from gpdesign.core.errors import Fault
from gpdesign.core.measures.dates import moment_in
from gpdesign.core.measures.units import Unit, money_unit, parse_unit
from gpdesign.core.measures.words import PHYSICAL
from gpdesign.core.schema import FrozenDict, Name, Named, Record

COMMON = {
    "mass": ("kg", "t", "g", "lb"),
    "volume": ("L", "m3", "hL", "mL"),
    "time": ("h", "min", "d", "s"),
}
"""These need no check, so a file that only names them does not wait for Pint."""


def _unit_as_text(unit: object) -> object:
    return f"{unit:~C}" if hasattr(unit, "dimensionality") else unit


UnitName = Annotated[Name, BeforeValidator(_unit_as_text)]
"""Text, or a unit from Pint."""


class Measures(Record):
    """The units of a problem's bare numbers, of its cost laws and of its results.

    Attributes:
        mass: The unit of mass, such as kg or t.
        volume: The unit of volume, such as L or m3.
        time: The unit of time, such as h or min.
        money: The name of the currency, such as EUR. It is never converted to another.
        amount: In place of `mass`, the unit of amounts that are not weighed, such as hL or pcs.
        start: In a schedule, the date and time of time 0.
        loads: By utility, the unit of its load, such as kW.
        rates: By stage, the unit of a semicontinuous rate that is not a volume per time.
    """

    mass: UnitName | None = None
    volume: UnitName | None = None
    time: UnitName | None = None
    money: Name | None = None
    amount: UnitName | None = None
    start: Annotated[datetime, BeforeValidator(moment_in)] | None = None
    loads: Named[UnitName] = FrozenDict()
    rates: Named[UnitName] = FrozenDict()

    def unit(self, dimension: Dimension, name: str = "") -> str:
        """Such as `L/kg`, or "" if it is not known. `name` is that of a utility or a stage."""
        sides: tuple[list[str], list[str]] = [], []
        for measure, power in dimension.powers.items():
            if not (text := self.named(measure, name)):
                return ""
            is_alone = dimension.powers == {measure: 1}
            text = f"({text})" if "/" in text and not is_alone else text
            sides[power < 0].append(text if abs(power) == 1 else f"{text}^{abs(power):g}")
        return "/".join(["·".join(sides[0]) or "1" * bool(sides[1]), *sides[1]])

    def moment(self, time: float) -> datetime | None:
        """The date of a time, to the second, if there is a `start`."""
        if self.start is None or self.time is None:
            return None
        try:
            return self.start + timedelta(seconds=round(time * float(parse_unit(self.time).size)))
        except OverflowError:
            return None

    def named(self, measure: str, name: str) -> str | None:
        """The unit of one of the measures of a `Dimension`."""
        if measure == "load":
            return self.loads.get(name)
        if measure == "rate":
            return self.rates.get(name) or self.unit(Dimension(volume=1, time=-1))
        named: str | None = getattr(self, measure)
        return named or self.amount if measure == "mass" else named

    def parsed_unit(self, dimension: Dimension, name: str = "") -> Unit:
        """As `unit`, to convert with. Raises KeyError with the first measure that is not named."""
        total = Unit()
        for measure, power in dimension.powers.items():
            if not (text := self.named(measure, name)):
                raise KeyError(measure)
            total *= (money_unit(text) if measure == "money" else parse_unit(text)) ** power
        return total

    def _faults(self) -> Iterator[Fault]:
        given = {key: getattr(self, key) for key in (*COMMON, "amount")}
        given |= {f"loads.{name}": text for name, text in self.loads.items()}
        given |= {f"rates.{name}": text for name, text in self.rates.items()}
        for key, text in given.items():
            try:
                if text and text not in COMMON.get(key, ()):
                    _require_unit_of(key, text)
            except ValueError as error:
                yield Fault(key, str(error))
        if self.mass and self.amount:
            yield Fault("amount", "cannot go with mass; remove one of them")
        if self.start and not self.time:
            yield Fault("time", "is missing; start needs it, to turn times into dates")


def _require_unit_of(key: str, text: str) -> None:
    powers = parse_unit(text).powers
    if key in PHYSICAL and powers != PHYSICAL[key]:
        hint = "; for amounts that are not weighed, set amount" * (key == "mass")
        raise ValueError(f"{text!r} is not a unit of {key}, such as {COMMON[key][0]}{hint}")
