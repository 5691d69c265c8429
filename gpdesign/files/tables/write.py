"""A problem's plain data as the tables of its layout."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from gpdesign.core.shapes import NAME, Items, Keys, Names, Shape
from gpdesign.core.table import Cell, Table
from gpdesign.files.names import NameIndex, Slot
from gpdesign.files.numerals import unmistakable
from gpdesign.files.spelling import fold, singular
from gpdesign.files.tables.layout import PAIR, SETTINGS, Layout, cell_keys, layouts_of
from gpdesign.files.tables.sheet import needs_quotes, quoted


def problem_tables(shape: Keys, data: dict[str, Any]) -> list[Table]:
    """The tables to save. Keys and tables of records that are not used stand blank, to fill in."""
    writer = _Writer(shape, data)
    settings = [(key, writer.cell(inner, data.get(key))) for key, inner in cell_keys(shape).items()]
    tables = [Table(SETTINGS, ("key", "value"), settings)]
    layouts = layouts_of(shape)
    for layout, following in zip(layouts, [*layouts[1:], None], strict=True):
        table = writer.table(layout)
        if following and writer.only_repeats(layout, following):
            continue
        if table.rows or (layout.columns and all(axis.label for axis in layout.axes)):
            tables.append(table)
    return tables


class _Writer:
    def __init__(self, shape: Keys, data: dict[str, Any]) -> None:
        self._data = data
        self._index = NameIndex(shape, data)
        self._twins = {
            folded
            for names in self._index.names.values()
            for folded, count in Counter(map(fold, names)).items()
            if count > 1
        }

    def only_repeats(self, layout: Layout, following: Layout) -> bool:
        """Whether a table holds nothing but names, which the next one gives in the same order."""
        if layout.columns or layout.is_matrix or following.slot[:-1] != layout.slot:
            return False
        key = following.slot[-1]
        return all(key in node for _, node in layout.nodes(self._data, len(layout.steps)))

    def table(self, layout: Layout) -> Table:
        rows = list(self._rows(layout, self._data, 0, ()))
        labels = [self._label(layout, depth) for depth, key in enumerate(layout.slot) if not key]
        shape = layout.steps[-1].shape
        if isinstance(shape, Names):
            columns = dict.fromkeys(self._across(layout.slot), shape.item)
            heads = [quoted(name) if name in labels else self._name(name) for name in columns]
        else:
            columns, heads = dict(layout.columns), list(layout.columns)
        filled = [
            [
                *(self._name(name) for name in names),
                *[None] * (len(labels) - len(names)),
                *(self.cell(inner, values.get(key)) for key, inner in columns.items()),
            ]
            for names, values in rows
        ]
        return Table(layout.name, [*labels, *heads], filled)

    def cell(self, shape: Shape, value: Any) -> Cell:
        if value is None or isinstance(value, dict):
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
        elif not node and names:
            yield names, {}
        elif depth < len(layout.steps):
            named = node if isinstance(node, dict) else {item["name"]: item for item in node}
            for name, child in named.items():
                yield from self._rows(layout, child, depth + 1, (*names, name))
        elif isinstance(node, list):
            for item in node:
                yield names, item if isinstance(item, dict) else dict(zip(PAIR, item, strict=True))
        else:
            yield names, node

    def _across(self, slot: Slot) -> list[str]:
        """A matrix's columns, in the order in which their names are defined."""
        used = self._index.names.get(slot, {})
        defined = self._index.names.get(self._index.home(slot) or (), {})
        # A from/to matrix is square, even where nothing changes over to one of its names.
        down = self._index.names[slot[:-1]] if self._is_square(slot) else {}
        return [name for name in {**defined, **used} if name in used or name in down]

    def _is_square(self, slot: Slot) -> bool:
        home = self._index.home(slot)
        return slot[-1] is None and home is not None and home == self._index.home(slot[:-1])

    def _label(self, layout: Layout, depth: int) -> str:
        """The header over the names that this step takes."""
        if label := layout.steps[depth].label:
            return label
        if layout.is_matrix and depth == len(layout.steps) - 1 and self._is_square(layout.slot):
            return "from \\ to"
        home = self._index.home(layout.slot[:depth]) or ()
        return singular(next((key for key in reversed(home) if key and key != "name"), "names"))

    def _name(self, name: str) -> str:
        return quoted(name) if needs_quotes(name) or fold(name) in self._twins else name

    def _item(self, item: str | float) -> str:
        if not isinstance(item, str):
            return unmistakable(item)
        return quoted(item) if any(mark in item for mark in ',;[]"') else self._name(item)
