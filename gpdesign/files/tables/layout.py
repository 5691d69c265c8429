"""The tables that a problem's schema divides into.

Each table of records is a sheet, with a row for each record and a column for each key. Each table
of numbers by name is a matrix, with the last name across and the others down.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gpdesign.core.shapes import Items, Keys, Names, Pair, Scalar, Shape
from gpdesign.files.names import Slot
from gpdesign.files.spelling import fold_key, singular, split_unit

SETTINGS = "problem"
"""The sheet that holds the keys at the top of a problem."""
SETTINGS_TITLES = (SETTINGS, "settings", "general", "plant")
PAIR = ("from", "to")
_LABELS = {"storage": "after stage", "existing": "name"}
"""Headers for the names in tables whose key is not a plural."""


@dataclass(frozen=True)
class Step:
    """One move down the data, to a node of `shape`: by `key`, or else by a name in the row."""

    key: str | None
    shape: Shape
    label: str | None = None


@dataclass(frozen=True)
class Layout:
    """A table. `steps` lead from the top of the data to what one row holds."""

    name: str
    steps: tuple[Step, ...]
    columns: Mapping[str, Shape] = field(default_factory=dict)

    @property
    def slot(self) -> Slot:
        return tuple(step.key for step in self.steps)

    @property
    def axes(self) -> list[Step]:
        """The steps that take their name from a column."""
        return [step for step in self.steps if step.key is None]

    @property
    def is_matrix(self) -> bool:
        return isinstance(self.steps[-1].shape, Names)

    @property
    def keys(self) -> list[str]:
        return [step.key for step in self.steps if step.key]

    @property
    def required(self) -> list[str]:
        """The keys that each row needs, and that no other table can give it."""
        shape = self.steps[-1].shape
        record = shape.item if isinstance(shape, Items) else shape
        if not isinstance(record, Keys):
            return []
        needed = (key for key in self.columns if key in record.required)
        return [key for key in needed if not isinstance(record.fields[key], Names)]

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
    if isinstance(shape, Names):
        return shape.single
    fits = isinstance(shape.item if isinstance(shape, Items) else shape, Scalar)
    return shape if fits else None


def layouts_of(shape: Keys) -> list[Layout]:
    """Every table but the settings, each after the tables that name its rows."""
    found = list(_tables_in(shape, ()))
    # The shallowest table takes the plain name; others add their parent's: storage.size_factor.
    first: dict[str, Layout] = {}
    for layout in sorted(found, key=lambda layout: len(layout.keys)):
        first.setdefault(layout.name, layout)
    return [
        layout if first[layout.name] is layout else replace(layout, name=".".join(layout.keys[-2:]))
        for layout in found
    ]


def _tables_in(record: Keys, above: tuple[Step, ...]) -> Iterator[Layout]:
    for key, shape in record.fields.items():
        if key == "measures":
            continue
        steps = (*above, Step(key, shape))
        while isinstance(shape, Names | Items) and _has_named_rows(shape):
            shape = shape.item
            label = _LABELS.get(key, singular(key)) if isinstance(shape, Keys) else None
            steps = (*steps, Step(None, shape, label))
        if isinstance(shape, Names):
            yield Layout(key, steps)
        elif isinstance(shape, Keys):
            columns = cell_keys(shape)
            if len(steps) > 1 and isinstance(steps[-2].shape, Items):
                del columns["name"]
            yield Layout(key, steps, columns)
            yield from _tables_in(shape, steps)
        elif isinstance(shape, Items) and isinstance(shape.item, Keys):
            yield Layout(key, steps, cell_keys(shape.item))
        elif isinstance(shape, Items) and isinstance(shape.item, Pair):
            yield Layout(key, steps, dict(zip(PAIR, shape.item.parts, strict=True)))


def _has_named_rows(shape: Names | Items) -> bool:
    if isinstance(shape, Items):
        return isinstance(shape.item, Keys) and "name" in shape.item.fields
    return not isinstance(shape.item, Scalar)


def layout_named(title: str, layouts: list[Layout]) -> Layout | None:
    """The table that a sheet's title names: `Size factors (L)` or `products.size_factor`."""

    def loose(name: str) -> str:
        return singular(fold_key(name))

    wanted = loose(split_unit(title)[0])
    for layout in layouts:
        if wanted in map(loose, (layout.name, ".".join(layout.keys), ".".join(layout.keys[-2:]))):
            return layout
    return None
