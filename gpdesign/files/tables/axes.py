"""What the names along a table's sides are names of: stages, products, units and so on."""

import re
from functools import cache

from gpdesign.core.schema import Record, field_notes
from gpdesign.core.shapes import NAME, Items, Keys, Names, Shape
from gpdesign.files.spelling import singular

_LABELS = {"storage": "after stage", "existing": "name"}
"""Headers for the names in tables whose key is not a plural."""


def label_of(key: str) -> str:
    """The header over the names that the table `key` defines."""
    return _LABELS.get(key, singular(key))


def is_named_list(shape: Shape) -> bool:
    item = shape.item if isinstance(shape, Items) else None
    return isinstance(item, Keys) and "name" in item.required


def rolls_of(shape: Keys) -> list[str]:
    """The keys whose list defines names, as the `stages` of a cyclic problem does."""
    return [k for k, inner in shape.fields.items() if inner == Items(NAME) and k in shape.required]


def things_in(shape: Keys) -> set[str]:
    """The word for each sort of thing that a problem gives names to."""
    words = set(map(singular, rolls_of(shape)))
    for key, inner in shape.fields.items():
        item = getattr(inner, "item", None)
        if isinstance(item, Keys) and (isinstance(inner, Names) or is_named_list(inner)):
            words |= {singular(key), *things_in(item)}
    return words - _LABELS.keys()


@cache
def meanings_of(record: type[Record]) -> dict[str, str]:
    """What the docstring says of each key, as a file spells it."""
    notes = field_notes(record)
    return {each.alias or key: notes.get(key, "") for key, each in record.model_fields.items()}


def axis_words(record: Keys, things: set[str]) -> dict[str, list[str]]:
    """For each key, the things that its docstring names, as in "By unit and task, ...".

    One that names too few, as "The same for times" does, goes by those of the key before it.
    """
    found: dict[str, list[str]] = {}
    before: list[str] = []
    for key, meaning in meanings_of(record.record).items():
        depth, shape = 0, record.fields[key]
        while isinstance(shape, Names):
            depth, shape = depth + 1, shape.item
        words = [w for w in map(singular, re.findall(r"[a-z]+", meaning.lower())) if w in things]
        if len(words) < depth:
            words = before if len(before) >= depth else [*words, *["name"] * depth]
        found[key] = words[:depth]
        before = found[key] or before
    return found
