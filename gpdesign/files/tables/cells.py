"""What the readers of one problem's tables share, and how they put a cell's value in its data."""

import re
from datetime import datetime
from functools import cached_property
from typing import Any

from gpdesign.core.measures.units import split_quantity
from gpdesign.core.shapes import NAME, Items, Keys, Scalar, Shape, numbers_in
from gpdesign.files.builder import Notation, ProblemBuilder
from gpdesign.files.spelling import fold
from gpdesign.files.tables.formats import PERCENT
from gpdesign.files.tables.layout import defined_names, layouts_of
from gpdesign.files.tables.sheet import Sheet, Unreadable, Value, name_in, split_list
from gpdesign.files.tables.stated import Stated, mark_of, narrowed


class CellReader:
    """`notation` is that of the file in hand."""

    def __init__(self, builder: ProblemBuilder, shape: Keys, notation: Notation) -> None:
        self.builder, self.shape, self.notation = builder, shape, notation
        self.layouts = layouts_of(shape)
        self._defined: set[str] = set()

    @cached_property
    def keys(self) -> set[str]:
        """Every key for a number, in any table."""
        return {key for path, _ in numbers_in(self.shape) for key in path.split(".")} - {"*"}

    def gather_names(self) -> dict[str, list[str]]:
        """Before each table: those that the tables before it have defined."""
        names = defined_names(self.shape, self.layouts, self.builder.data)
        self._defined = {fold(name) for each in names.values() for name in each}
        return names

    def is_defined(self, value: Value | None) -> bool:
        return value is not None and fold(name_in(value)) in self._defined

    def unit_at(self, sheet: Sheet, row: int, column: int, stated: Stated | None) -> Stated | None:
        """What is `stated` for a cell, unless its own text or number format says more."""
        value, own = sheet.rows[row][column], sheet.formats.get((row, column))
        if isinstance(value, str) and ";" not in value:
            own = (split_quantity(value) or ("", ""))[1]
        if own == PERCENT:
            return None
        if own:
            return narrowed(stated, Stated(own, sheet.place(row, column)), self.builder)
        return stated

    def put(
        self, shape: Shape, holder: Any, key: Any, path: str, value: Value, unit: Stated | None
    ) -> None:
        if isinstance(holder, dict) and key in holder:
            self.builder.refuse_value(path, "is given twice; keep one")
            return
        holder[key] = None
        try:
            holder[key] = _plain(shape, value)
        except ValueError as error:
            self.builder.refuse_value(path, str(error))
            return
        if unit and mark_of(shape):
            self.builder.units[path] = unit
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
