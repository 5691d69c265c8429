"""Which table each name refers to, so that `r1` in a header finds the stage `R1`.

A schema does not say that a recipe's names are stages. It does show where names are defined:
by a table of records, by a `name` key, or by a required list at the top. Every other name refers
to the set of these that it fits best.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gpdesign.core.shapes import NAME, Items, Keys, Names, Shape
from gpdesign.files.spelling import fold

Slot = tuple[str | None, ...]
"""A place in a schema, with None for any name or position: ("products", None, "size_factor")."""


@dataclass(frozen=True)
class _Mention:
    """One name, a list of names or a table by name, held at `holder[key]`."""

    slot: Slot
    path: str
    holder: Any
    key: Any
    defines: bool

    @property
    def names(self) -> list[str]:
        value = self.holder[self.key]
        return [value] if isinstance(value, str) else [n for n in value if isinstance(n, str)]

    def respell(self, spellings: dict[str, str]) -> dict[str, str]:
        """Make the changes, and return the old path of each changed key by its new path."""
        value = self.holder[self.key]
        if isinstance(value, str):
            self.holder[self.key] = spellings.get(value, value)
        elif isinstance(value, list):
            value[:] = [spellings.get(n, n) if isinstance(n, str) else n for n in value]
        elif len({spellings.get(name, name) for name in value}) == len(value):
            self.holder[self.key] = {spellings.get(n, n): item for n, item in value.items()}
            changed = (name for name in value if name in spellings)
            return {f"{self.path}.{spellings[n]}": f"{self.path}.{n}" for n in changed}
        return {}


class NameIndex:
    """The names in a problem's plain data, by the slot in which they stand."""

    def __init__(self, shape: Keys, data: dict[str, Any]) -> None:
        self._mentions = list(_mentions_under(shape, data, (), ""))
        self.names: dict[Slot, dict[str, None]] = {}
        for mention in self._mentions:
            self.names.setdefault(mention.slot, {}).update(dict.fromkeys(mention.names))
        self._defining = dict.fromkeys(m.slot for m in self._mentions if m.defines)

    def home(self, slot: Slot) -> Slot | None:
        """The slot that defines the names in this one, if any does."""
        names = self.names.get(slot, {})

        def fit(other: Slot) -> tuple[int, int]:
            known = self.names[other]
            exact = sum(name in known for name in names)
            return exact + len(_spellings(names, known)), exact

        best = max((other for other in self._defining if other != slot), key=fit, default=None)
        return best if best and fit(best)[0] else None

    def respell(self, doubted: Collection[str] = ()) -> dict[str, str]:
        """Spell each reference as its definition is spelt. Returns old paths by new paths.

        A table of records may define its names or refer to others, as `storage` does. It is left
        alone unless validation has `doubted` one of its names, so a valid problem never changes.
        """
        referring = {
            mention.slot
            for mention in self._mentions
            if not mention.defines or any(f"{mention.path}.{n}" in doubted for n in mention.names)
        }
        spellings = {
            slot: _spellings(self.names[slot], self.names[home])
            for slot in referring
            if (home := self.home(slot))
        }
        moved = {}
        for mention in reversed(self._mentions):  # inner tables first, while their paths hold
            if spellings.get(mention.slot):
                moved.update(mention.respell(spellings[mention.slot]))
        return moved


def _spellings(names: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For each name that is not known, the one known name that it spells in another way."""
    strangers = [name for name in names if name not in known]
    by_fold: dict[str, list[str]] = {}
    for name in known if strangers else ():
        by_fold.setdefault(fold(name), []).append(name)
    spellings = {}
    for name in strangers:
        matches = by_fold.get(fold(name), [])
        if len(matches) == 1:
            spellings[name] = matches[0]
    return spellings


def _mentions_under(shape: Shape, node: Any, slot: Slot, prefix: str) -> Iterator[_Mention]:
    for key, step, inner in _children(shape, node):
        value, place, path = node[key], (*slot, step), f"{prefix}{key}"
        if isinstance(inner, Names) and isinstance(value, dict):
            yield _Mention(place, path, node, key, defines=isinstance(inner.item, Keys))
        elif inner == Items(NAME) and isinstance(value, list):
            is_roll = not slot and isinstance(shape, Keys) and key in shape.required
            yield _Mention(place, path, node, key, defines=is_roll)
        elif inner == NAME and isinstance(value, str):
            yield _Mention(place, path, node, key, defines=step == "name")
        if isinstance(value, dict | list):
            yield from _mentions_under(inner, value, place, f"{path}.")


def _children(shape: Shape, node: Any) -> list[tuple[Any, str | None, Shape]]:
    """The key, step and shape of each child that may hold a name."""
    if isinstance(shape, Keys) and isinstance(node, dict):
        given = (key for key in shape.fields if key in node and key != "measures")
        return [(key, key, shape.fields[key]) for key in given]
    if not isinstance(shape, Names | Items) or not isinstance(node, dict | list):
        return []
    if isinstance(shape.item, Keys | Names | Items) or shape == Names(NAME):
        keys = node if isinstance(node, dict) else range(len(node))
        return [(key, None, shape.item) for key in keys]
    return []
