"""Find, or make, the place in a problem's data that a row's names lead to."""

from typing import Any, NamedTuple

from gpdesign.core.errors import unknown_name
from gpdesign.core.shapes import Items, Keys
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.names import Slot
from gpdesign.files.spelling import fold
from gpdesign.files.tables.layout import Layout, Step, cell_keys
from gpdesign.files.tables.sheet import Value, is_quoted, name_in


class Label(NamedTuple):
    """A cell that names a row."""

    value: Value
    place: str


class RowFinder:
    """Matches the names of rows across tables, whatever their letter case."""

    def __init__(self, builder: ProblemBuilder, layouts: list[Layout]) -> None:
        self._builder = builder
        self._homes = {layout.slot: layout.name for layout in layouts}
        self._complete: set[Slot] = set()
        self._spellings: dict[tuple[Slot, str], Label] = {}
        self._strangers: set[str] = set()
        self._indexes: dict[int, dict[str, dict[str, Any]]] = {}

    def close(self, layout: Layout) -> None:
        """This table has been read, so other tables cannot add to its names."""
        self._complete.add(layout.slot)

    def find(self, layout: Layout, labels: list[Label]) -> tuple[Any, str] | None:
        """The node that the labels lead to, and its path. Too few labels lead part of the way."""
        node: Any = self._builder.data
        path, names = "", iter(labels)
        for depth, step in enumerate(layout.steps, 1):
            key: Any = step.key
            if key is not None:
                node.setdefault(key, _empty(step))
            elif (label := next(names, None)) is None:
                break
            elif (key := self._enter(node, path, label, layout, depth)) is None:
                return None
            node, path = node[key], f"{path}.{key}" if path else key
            if not isinstance(node, type(_empty(step))):
                cause = f"{path} is given elsewhere too, in another form; keep one of the two"
                self._builder.refuse(labels[-1].place if labels else layout.name, cause)
                return None
        return node, path

    def _enter(self, node: Any, path: str, label: Label, layout: Layout, depth: int) -> Any:
        """The key or position of the child that `label` names, which is added if it may be."""
        slot, step = layout.slot[:depth], layout.steps[depth - 1]
        refers = slot != layout.slot and self._is_closed(slot, step)
        if (key := self._match(node, label.value)) is not None:
            if slot == layout.slot and isinstance(node, dict):
                node[key] = node.pop(key)  # The table's order holds over that of the TOML file.
            return key
        name, index = name_in(label.value), self._index(node)
        if refers:
            self._refuse_stranger(label, node, slot, step)
            return None
        if isinstance(step.shape, Keys):
            self._require_one_spelling(slot, label)
        if isinstance(node, list):
            key = len(node)
            node.append({"name": name})
            self._builder.aliases[f"{path}.{name}"] = f"{path}.{key}"
        else:
            key = name
            node[name] = _empty(step)
        index.setdefault(fold(name), {})[name] = key
        self._builder.places[f"{path}.{key}"] = label.place
        return key

    def _refuse_stranger(self, label: Label, node: Any, slot: Slot, step: Step) -> None:
        home = self._homes[slot]
        if not node:
            where = label.place.rpartition(", cell")[0]
            self._builder.refuse(where, f"the table {home} is missing or empty; fill it in first")
        elif label.place not in self._strangers:  # One name can stand over many rows.
            self._strangers.add(label.place)
            known = [name for alike in self._index(node).values() for name in alike][:2000]
            cause = unknown_name(step.label.split()[-1], name_in(label.value)[:60], known)
            self._builder.refuse(label.place, f"{cause} (from the table {home})")

    def _is_closed(self, slot: Slot, step: Step) -> bool:
        """Whether a new name here must be a mistake: its own table has or needs a row for it."""
        if not isinstance(step.shape, Keys):
            return False
        needs_a_row = step.shape.required & cell_keys(step.shape).keys() - {"name"}
        return slot in self._complete or bool(needs_a_row)

    def _require_one_spelling(self, slot: Slot, label: Label) -> None:
        """Else `Reactor` under one task and `reactor` under another would be two units."""
        if not is_quoted(label.value):
            name = name_in(label.value)
            first = self._spellings.setdefault((slot, fold(name)), label)
            if name_in(first.value) != name:
                cause = f"{name!r} is spelt {name_in(first.value)!r} in {first.place}"
                fix = "spell them alike, or put one in double quotes to keep them apart"
                self._builder.refuse(label.place, f"{cause}; {fix}")

    def _match(self, node: Any, value: Value) -> Any:
        name, index = name_in(value), self._index(node)
        alike = index.get(fold(name), {})
        if name in alike or is_quoted(value):
            return alike.get(name)
        return next(iter(alike.values())) if len(alike) == 1 else None

    def _index(self, node: Any) -> dict[str, dict[str, Any]]:
        """Each child's key or position, by its folded name and then by its name."""
        if id(node) not in self._indexes:
            index = self._indexes[id(node)] = {}
            for key, child in node.items() if isinstance(node, dict) else enumerate(node):
                is_listed = isinstance(node, list) and isinstance(child, dict)
                name = str(child.get("name", key) if is_listed else key)
                index.setdefault(fold(name), {})[name] = key
        return self._indexes[id(node)]


def _empty(step: Step) -> Any:
    return [] if isinstance(step.shape, Items) else {}
