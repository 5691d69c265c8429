"""Put one cell's value into a draft."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from gpdesign.files.draft import Draft, Notation
from gpdesign.files.shapes import NAME, Items, Scalar, Shape
from gpdesign.files.tables.sheet import Unreadable, Value, name_in, split_list
from gpdesign.files.tables.units import UnitLog


@dataclass
class CellReader:
    """Reads the cells of one problem. `notation` is that of the file in hand."""

    draft: Draft
    notation: Notation
    units: UnitLog = field(default_factory=UnitLog)

    def note_unit(self, unit: str, place: str) -> None:
        for cause in self.units.objections(unit, place):
            self.draft.refuse(place, cause)

    def put(self, shape: Shape, holder: Any, key: str | int, path: str, value: Value) -> None:
        if isinstance(holder, dict) and key in holder:
            self.draft.refuse_value(path, "is given twice; keep one")
            return
        holder[key] = None
        try:
            holder[key] = _plain(shape, value)
        except ValueError as error:
            self.draft.refuse_value(path, str(error))
        else:
            self.draft.conform(shape, holder, key, path, self.notation)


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
