"""Put one cell's value into a builder."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from gpdesign.core.shapes import NAME, Items, Keys, Scalar, Shape
from gpdesign.files.builder import Notation, ProblemBuilder
from gpdesign.files.names import NameIndex
from gpdesign.files.spelling import fold, split_unit
from gpdesign.files.tables.sheet import Unreadable, Value, name_in, split_list
from gpdesign.files.tables.units import UnitLog


@dataclass
class CellReader:
    """Reads the cells of one problem. `notation` is that of the file in hand."""

    builder: ProblemBuilder
    notation: Notation
    units: UnitLog = field(default_factory=UnitLog)
    _bracketed: list[tuple[str, str]] = field(default_factory=list)

    def note_name(self, name: str, place: str) -> None:
        """Keep a name that may end in a unit, until all names are known: `Acid (50%)` has none."""
        if split_unit(name)[1]:
            self._bracketed.append((name, place))

    def note_units_of_names(self, shape: Keys) -> None:
        if self._bracketed:
            defined = {fold(name) for name in NameIndex(shape, self.builder.data).defined()}
            for name, place in self._bracketed:
                if fold(name) not in defined:
                    self.note_unit(split_unit(name)[1], place)

    def note_unit(self, unit: str, place: str) -> None:
        for cause in self.units.objections(unit, place):
            self.builder.refuse(place, cause)

    def put(self, shape: Shape, holder: Any, key: str | int, path: str, value: Value) -> None:
        if isinstance(holder, dict) and key in holder:
            self.builder.refuse_value(path, "is given twice; keep one")
            return
        holder[key] = None
        try:
            holder[key] = _plain(shape, value)
        except ValueError as error:
            self.builder.refuse_value(path, str(error))
        else:
            self.builder.conform(shape, holder, key, path, self.notation)


def _plain(shape: Shape, value: Value) -> Any:
    if isinstance(value, Unreadable):
        raise ValueError(value.cause)
    if isinstance(shape, Items):
        if not isinstance(value, str):
            return [_plain(shape.item, value)]
        if shape.item != NAME and ";" not in value and re.search(r"\d[, ]\d", value):
            raise ValueError(f"{value[:60]!r} may be one number or several; put ; after each")
        return [_plain(shape.item, item) for item in split_list(value)]
    if shape == NAME and isinstance(value, str | int | float | datetime):
        return name_in(value)
    if shape == Scalar(bool) and value in (0, 1):
        return bool(value)
    return value
