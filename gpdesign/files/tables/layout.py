"""The tables that a problem's schema divides into.

A table of records is a sheet, with a row for each record and a column for each key. A table of
numbers by name is a matrix, with the last name across and the others down. Any other table by name
is a listing, with all its names down and one column of values.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gpdesign.core.shapes import NUMBER, Items, Keys, Names, Pair, Scalar, Shape
from gpdesign.files.names import Slot
from gpdesign.files.spelling import fold_key, singular, split_unit
from gpdesign.files.tables.axes import axis_words, is_named_list, label_of, rolls_of, things_in

SETTINGS = "problem"
"""The sheet that holds the keys at the top of a problem, and its measures."""
SETTINGS_TITLES = (SETTINGS, "settings", "general", "plant")
MEASURES = "measures"


@dataclass(frozen=True)
class Step:
    """One move down the data, to a node of `shape`: by `key`, or else by the name of a `label`."""

    key: str | None
    shape: Shape
    label: str = ""


@dataclass(frozen=True)
class Layout:
    """A table. `steps` lead from the top of the data to what one row holds."""

    name: str
    steps: tuple[Step, ...]
    owner: Keys
    """The record that has the table's key."""
    columns: Mapping[str, Shape] = field(default_factory=dict)
    across: str = ""
    """What the columns of a matrix are names of."""

    @property
    def slot(self) -> Slot:
        return tuple(step.key for step in self.steps)

    @property
    def shape(self) -> Shape:
        return self.steps[-1].shape

    @property
    def axes(self) -> list[Step]:
        """The steps that take their name from a column."""
        return [step for step in self.steps if step.key is None]

    @property
    def is_matrix(self) -> bool:
        return isinstance(self.shape, Names)

    @property
    def is_from_to(self) -> bool:
        return self.is_matrix and self.steps[-1].key is None and self.axes[-1].label == self.across

    @property
    def is_listing(self) -> bool:
        return _in_a_cell(self.shape) is self.shape

    @property
    def record(self) -> Keys | None:
        """What a row is, in a table of records."""
        shape = self.shape.item if isinstance(self.shape, Items) else self.shape
        return shape if isinstance(shape, Keys) else None

    @property
    def keys(self) -> list[str]:
        return [step.key for step in self.steps if step.key]

    @property
    def required(self) -> list[str]:
        """The keys that each row needs, and that no other table can give it."""
        if (record := self.record) is None:
            return []
        needed = (key for key in self.columns if key in record.required)
        return [key for key in needed if record.fields[key] is self.columns[key]]

    def shape_under(self, heading: str) -> Shape:
        return self.shape.item if isinstance(self.shape, Names) else self.columns[heading]

    def nodes(self, data: dict[str, Any], depth: int) -> list[tuple[tuple[Any, ...], Any]]:
        """Each node that `depth` steps reach, after the keys and positions that lead to it."""
        reached: list[tuple[tuple[Any, ...], Any]] = [((), data)]
        for step in self.steps[:depth]:
            reached = [
                ((*path, key), child)
                for path, node in reached
                for key, child in (node.items() if isinstance(node, dict) else enumerate(node))
                if step.key in (None, key) and isinstance(child, dict | list)
            ]
        return reached


def cell_keys(shape: Keys) -> dict[str, Shape]:
    """The keys whose value fits in one cell."""
    return {key: held for key, inner in shape.fields.items() if (held := _in_a_cell(inner))}


def _in_a_cell(shape: Shape) -> Shape | None:
    if isinstance(shape, Scalar) or (isinstance(shape, Items) and isinstance(shape.item, Scalar)):
        return shape
    return shape.single if isinstance(shape, Names | Items) else None


def layouts_of(shape: Keys) -> list[Layout]:
    """Every table but the settings, each after the tables that name its rows."""
    found = list(_tables_in(shape, (), things_in(shape)))
    # The shallowest table takes the plain name; others add their parent's: storage.size_factor.
    first: dict[str, Layout] = {}
    for layout in sorted(found, key=lambda layout: len(layout.keys)):
        first.setdefault(layout.name, layout)
    return [
        layout if first[layout.name] is layout else replace(layout, name=".".join(layout.keys[-2:]))
        for layout in found
    ]


def _tables_in(record: Keys, above: tuple[Step, ...], things: set[str]) -> Iterator[Layout]:
    words = axis_words(record, things)
    for key, shape in record.fields.items():
        if key == MEASURES or _in_a_cell(shape) is shape:
            continue
        steps, labels = (*above, Step(key, shape)), iter(words[key])
        while isinstance(shape, Names | Items) and _has_named_rows(shape, len(steps)):
            shape = shape.item
            label = label_of(key) if isinstance(shape, Keys) else next(labels)
            steps = (*steps, Step(None, shape, label))
        if isinstance(shape, Names):
            yield Layout(key, steps, record, across=next(labels))
        elif isinstance(shape, Keys):
            columns = cell_keys(shape)
            if len(steps) > 1 and isinstance(steps[-2].shape, Items):
                del columns["name"]
            yield Layout(key, steps, record, columns)
            yield from _tables_in(shape, steps, things)
        elif isinstance(shape, Items) and isinstance(shape.item, Keys):
            yield Layout(key, steps, record, cell_keys(shape.item))
        elif isinstance(shape, Items) and isinstance(shape.item, Pair):
            heads = ("from", "value" if shape.single else "to")
            name = ".".join(step.key for step in steps if step.key) if shape.single else key
            yield Layout(name, steps, record, dict(zip(heads, shape.item.parts, strict=True)))
        else:
            yield Layout(key, steps, record, {key: shape})


def _has_named_rows(shape: Names | Items, depth: int) -> bool:
    """Numbers by name run across, unless that would leave the table with one row."""
    return is_named_list(shape) if isinstance(shape, Items) else shape.item != NUMBER or depth == 1


def defined_names(shape: Keys, layouts: list[Layout], data: dict[str, Any]) -> dict[str, list[str]]:
    """The names that the data has so far, by what they are names of."""
    found: dict[str, dict[str, None]] = {}
    for key in rolls_of(shape):
        if isinstance(roll := data.get(key), list):
            found[singular(key)] = dict.fromkeys(map(str, roll))
    for layout in layouts:
        if isinstance(layout.shape, Keys) and layout.axes:
            names = found.setdefault(layout.axes[-1].label, {})
            for (*_, key), node in layout.nodes(data, len(layout.steps)):
                is_listed = isinstance(key, int) and isinstance(node, dict)
                names[str(node.get("name", key) if is_listed else key)] = None
    return {label: list(names) for label, names in found.items()}


def layout_named(title: str, layouts: list[Layout]) -> Layout | None:
    """The table that a sheet's title names: `Size factors (L/kg)` or `products.size_factor`."""

    def loose(name: str) -> str:
        return singular(fold_key(name))

    wanted = loose(split_unit(title)[0])
    for layout in layouts:
        if wanted in map(loose, (layout.name, ".".join(layout.keys), ".".join(layout.keys[-2:]))):
            return layout
    return None
