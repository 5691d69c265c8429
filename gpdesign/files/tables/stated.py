"""Units that a table states for many numbers at once: in a title, a caption or a sheet's name."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gpdesign.core.dimensions import LOAD, MASS, PURE, RATE, Dimension, Mark, PowerLaw
from gpdesign.core.measures.units import Unit, parse_unit
from gpdesign.core.measures.words import PHYSICAL, SPANS, currency, is_everyday, usual
from gpdesign.core.shapes import Items, Scalar, Shape
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.spelling import key_words

_CLAUSES = re.compile(r"[;|]|,\s|\sand\s|\s[-–]\s")
_BRACKETED = re.compile(r"(?:^|\s)[(\[]([^\[\]]*?)[)\]](?!\))")
_CUE = re.compile(
    r"\b(?:in|units?)\b[:=]?\s+|[:=]\s*|(?=['’]000|\b(?:thousands|millions|000s|x ?1000)\b)", re.I
)
_LIKE_A_UNIT = re.compile(r"\bin\s+[a-z]|\s[(\[][a-z]")
_LOOSE_UNIT = re.compile(r"(?<!\d )\b(minutes|hours|days|tonnes|tons|kg|lit(re|er)s|m3)\b", re.I)


class Stated(NamedTuple):
    """A unit, and the place that gives it."""

    unit: str
    place: str


class ColumnUnits:
    """The unit of each column of one table. A later, narrower statement replaces an earlier."""

    def __init__(self, builder: ProblemBuilder, columns: Mapping[int, tuple[str, Shape]]) -> None:
        self._builder = builder
        self._keys = {column: key for column, (key, _) in columns.items()}
        marks = {column: mark_of(shape) for column, (_, shape) in columns.items()}
        self._marks = {column: mark for column, mark in marks.items() if mark}
        self.by_column: dict[int, Stated] = {}

    def for_column(self, column: int, stated: Stated) -> None:
        if stated.unit and column in self._marks:
            self.by_column[column] = narrowed(self.by_column.get(column), stated, self._builder)

    def for_table(self, stated: Stated) -> None:
        """From a sheet's name or a corner, where brackets hold nothing but a unit."""
        for column in self.columns_for(stated) if stated.unit else ():
            self.for_column(column, stated)

    def columns_for(self, stated: Stated) -> list[int]:
        """Those that a unit for the whole table, or for a whole row, is meant for."""
        is_volume = _parsed(stated.unit).powers == PHYSICAL["volume"]
        amounts = [column for column, mark in self._marks.items() if mark == MASS and is_volume]
        return self._fitting(stated) or amounts or self._refuse(stated)

    def from_title(self, title: str, place: str) -> None:
        """A title may be about anything, so only everyday units are looked for in it."""
        named: list[int] = []
        unused, is_used = [], False
        for clause in _CLAUSES.split(title[:300]):
            words = key_words(_CUE.split(_BRACKETED.sub("", clause))[0])
            own = [column for column in self._marks if words & key_words(self._keys[column])]
            if (unit := unit_in(clause)) is None:
                named = own or named  # "Demand, t" is two clauses.
                if (own and _LIKE_A_UNIT.search(clause)) or _LOOSE_UNIT.search(clause):
                    unused.append(clause.strip())
                continue
            stated, named = Stated(unit, place), own or named
            columns = self._fitting(stated, named) or self._fitting(stated) or named
            if not columns and not _parsed(unit).powers:
                self._refuse(stated)
            for column in columns:
                self.for_column(column, stated)
            unused += [] if columns else [clause.strip()]
            named, is_used = [], is_used or bool(columns)
        if unused and not is_used:
            self._builder.note(place, f"{unused[0]!r} gives no column here a unit")

    def _fitting(self, stated: Stated, among: list[int] | None = None) -> list[int]:
        """The columns that the unit can be for. One that is wrong for them all is refused later."""
        columns = list(self._marks) if among is None else among
        unit = _parsed(stated.unit)
        is_one_key = len({self._keys[column] for column in columns}) == 1
        if not unit.powers:
            sized = [column for column in columns if self._marks[column] != PURE]
            is_clear = among is not None or len({self._keys[column] for column in sized}) == 1
            return columns if is_one_key else sized * is_clear
        return [column for column in columns if _fits(unit, self._marks[column])]

    def _refuse(self, stated: Stated) -> list[int]:
        if len({self._keys[column] for column in self._marks}) == 1:
            return list(self._marks)  # The conversion says what is wrong with it.
        if self._marks:
            cause = f"cannot tell which columns {stated.unit!r} is for; put it in their headers"
            self._builder.refuse(stated.place, cause)
        return []


def narrowed(wide: Stated | None, narrow: Stated, builder: ProblemBuilder) -> Stated:
    """The unit of a number for which both are given."""
    if wide is None or wide.unit == narrow.unit:
        return narrow
    outer, inner = _parsed(wide.unit), _parsed(narrow.unit)
    if own := currency(narrow.unit):  # A cell shown as € under "EUR/t" is still per tonne.
        monies = [money for word, _ in outer.words if (money := currency(word))]
        if not monies:
            return Stated(f"{narrow.unit} {wide.unit}", wide.place)
        if monies[0].only_as == own.only_as:
            return wide
    elif not outer.is_scaled or inner.is_scaled:
        return narrow
    elif not outer.powers:
        return Stated(f"{wide.unit} {narrow.unit}", wide.place)
    cause = f"gives {wide.unit!r}, but {narrow.place.rpartition(', ')[2]} gives {narrow.unit!r}"
    builder.refuse(wide.place, f"{cause}; make them agree")
    return narrow


def mark_of(shape: Shape) -> Mark | None:
    item = shape.item if isinstance(shape, Items) else shape
    return item.mark if isinstance(item, Scalar) else None


def unit_in(clause: str) -> str | None:
    """As in `Demand (t)`, `Times are in minutes here` or `kg`."""
    return next((text for text in _candidates(clause.strip(" .")) if _is_a_unit(text)), None)


def _candidates(clause: str) -> Iterator[str]:
    for text in _BRACKETED.findall(clause):
        yield text.removeprefix("in ")
    for cue in _CUE.finditer(clause):
        words = clause[cue.end() :].strip("()[]").split()[:6]
        yield from (" ".join(words[:count]) for count in range(len(words), 0, -1))
    yield clause


def _is_a_unit(text: str) -> bool:
    words = re.findall(r"(?:[^\W\d]|[$€£¥₹₩])+3?|%", text.replace("³", "3"))
    if not text or not all(map(is_everyday, words)) or re.fullmatch(r"[A-KM-Z]|10?0?( .*)?", text):
        return False
    if any(word.casefold() == "mt" for word in words):
        return True  # so that it is refused by name
    unit = _parsed(text)
    return unit.is_scaled or bool(unit.powers and {usual(w) for w in words} - {*SPANS, "of"})


def _parsed(text: str) -> Unit:
    """One that cannot be read counts as a plain number here. The conversion refuses it."""
    try:
        return parse_unit(text)
    except ValueError:
        return Unit()


def _fits(unit: Unit, mark: Mark) -> bool:
    dimension = mark.gives if isinstance(mark, PowerLaw) else mark
    powers = Unit(tuple(each for each in unit.factors if usual(each[0]) not in SPANS)).powers
    if dimension in (LOAD, RATE):
        return "[money]" not in powers and powers not in PHYSICAL.values()
    if powers == PHYSICAL["money"]:
        return dimension.money == 1
    return not isinstance(mark, PowerLaw) and powers == _physical(dimension)


def _physical(dimension: Dimension) -> dict[str, float]:
    return {
        base: each * power
        for measure, power in dimension.powers.items()
        for base, each in PHYSICAL.get(measure, {measure: 1}).items()
    }
