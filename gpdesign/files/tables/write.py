"""A problem's plain data as the tables of its layout."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gpdesign.core.dimensions import PowerLaw
from gpdesign.core.measures.record import Measures
from gpdesign.core.shapes import NAME, Items, Keys, Scalar, Shape, keys_of
from gpdesign.core.table import Cell, Table
from gpdesign.files.names import NameIndex
from gpdesign.files.numerals import unmistakable
from gpdesign.files.spelling import fold
from gpdesign.files.tables.layout import (
    MEASURES,
    SETTINGS,
    Layout,
    cell_keys,
    defined_names,
    layouts_of,
)
from gpdesign.files.tables.sheet import needs_quotes, quoted
from gpdesign.files.tables.stated import mark_of

_MOST_UNUSED = 60
"""A matrix has a column for each name that it could have, unless there are more than this."""


def problem_tables(shape: Keys, data: dict[str, Any]) -> list[Table]:
    """The tables to save. The keys and tables that are not used stand blank, to fill in."""
    layouts = layouts_of(shape)
    writer = _Writer(shape, layouts, data)
    tables = [
        writer.table(layout)
        for layout, following in zip(layouts, [*layouts[1:], None], strict=True)
        if not (following and writer.only_repeats(layout, following))
    ]
    return [writer.settings(), *sorted(tables, key=lambda table: not table.rows)]


class _Writer:
    def __init__(self, shape: Keys, layouts: list[Layout], data: dict[str, Any]) -> None:
        self._shape, self._data = shape, data
        self._measures = Measures.from_dict(data.get(MEASURES, {}))
        self._used = NameIndex(shape, data).names
        self._defined = defined_names(shape, layouts, data)
        self._twins = {
            folded
            for names in self._used.values()
            for folded, count in Counter(map(fold, names)).items()
            if count > 1
        }

    def only_repeats(self, layout: Layout, following: Layout) -> bool:
        """Whether a table holds nothing but names, which the next one gives in the same order."""
        if layout.columns or layout.is_matrix or following.slot[:-1] != layout.slot:
            return False
        key = following.slot[-1]
        return all(key in node for _, node in layout.nodes(self._data, len(layout.steps)))

    def settings(self) -> Table:
        rows: list[tuple[Cell, ...]] = [
            (key, self._cell(inner, self._data.get(key)), self._unit(inner) or None)
            for key, inner in cell_keys(self._shape).items()
        ]
        has_calendar = getattr(self._shape.record, "has_calendar", False)
        for key, value in self._measures.to_dict().items():
            if isinstance(value, dict):
                rows += [(f"{MEASURES}.{key}.{self._name(n)}", value[n], None) for n in value]
            elif key != "start" or has_calendar:
                cell = self._cell(keys_of(Measures).fields[key], value)
                rows.append((f"{MEASURES}.{key}", cell, None))
        return Table(SETTINGS, ("key", "value", "unit"), rows)

    def table(self, layout: Layout) -> Table:
        labels = [axis.label for axis in layout.axes]
        if layout.is_matrix:
            columns = dict.fromkeys(self._across(layout), layout.shape_under(""))
            heads = [quoted(name) if name in labels else self._name(name) for name in columns]
            labels[-1] = self._corner(layout)
        else:
            columns = dict(layout.columns)
            heads = [self._headed(key, inner) for key, inner in columns.items()]
        filled = [
            [
                *(self._name(name) for name in names),
                *[None] * (len(labels) - len(names)),
                *(self._cell(inner, values.get(key)) for key, inner in columns.items()),
            ]
            for names, values in self._rows(layout, self._data, 0, ())
        ]
        return Table(layout.name, [*labels, *heads], filled)

    def _cell(self, shape: Shape, value: Any) -> Cell:
        if value is None or (isinstance(value, dict | list) and isinstance(shape, Scalar)):
            return None
        if isinstance(shape, Items):
            return "; ".join(map(self._item, value)) or "[]"
        cell: Cell = self._name(value) if shape == NAME else value
        return cell

    def _rows(
        self, layout: Layout, node: Any, depth: int, names: tuple[str, ...]
    ) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
        """The names and values of each row. A name with nothing under it has a blank row."""
        if depth < len(layout.steps) and (key := layout.steps[depth].key):
            if isinstance(node.get(key), dict | list):
                yield from self._rows(layout, node[key], depth + 1, names)
        elif depth == len(layout.steps) and layout.is_listing:
            yield names, dict.fromkeys(layout.columns, node)
        elif not node and names:
            yield names, {}
        elif depth < len(layout.steps):
            named = node if isinstance(node, dict) else {item["name"]: item for item in node}
            for name, child in named.items():
                yield from self._rows(layout, child, depth + 1, (*names, name))
        elif isinstance(node, list):
            for item in node:
                is_pair = isinstance(item, list)
                yield names, dict(zip(layout.columns, item, strict=True)) if is_pair else item
        else:
            yield names, node

    def _across(self, layout: Layout) -> list[str]:
        """A matrix's columns, in the order in which their names are defined."""
        used = self._used.get(layout.slot, {})
        defined = dict.fromkeys(self._defined.get(layout.across, ()))
        if len(defined) > _MOST_UNUSED and used:
            return [name for name in defined | used if name in used]
        return list(defined | used)

    def _corner(self, layout: Layout) -> str:
        label = "from \\ to" if layout.is_from_to else layout.axes[-1].label
        unit = self._unit(layout.shape_under(""))
        if unit and not layout.is_from_to:
            label += f" \\ {layout.across}"
        return f"{label} ({unit})" if unit else label

    def _headed(self, key: str, shape: Shape) -> str:
        return f"{key} ({unit})" if (unit := self._unit(shape)) else key

    def _unit(self, shape: Shape) -> str:
        """Only one that holds for the whole column, and that a header can give back."""
        mark = mark_of(shape)
        if mark is None or isinstance(mark, PowerLaw) or mark.load or mark.rate:
            return ""
        unit = self._measures.unit(mark)
        return "" if re.search(r"[()\[\],]", unit) else unit

    def _name(self, name: str) -> str:
        return quoted(name) if needs_quotes(name) or fold(name) in self._twins else name

    def _item(self, item: str | float) -> str:
        if not isinstance(item, str):
            return unmistakable(item)
        return quoted(item) if any(mark in item for mark in ',;[]"') else self._name(item)
