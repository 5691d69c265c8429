"""A record's schema, reduced to the four shapes that readers and writers tell apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from gpdesign.core.schema import Record
from gpdesign.core.validation import alternatives


@dataclass(frozen=True)
class Scalar:
    """A number (`float`), a flag (`bool`), or text (`str`): one of `choices`, or else a name."""

    type: type
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Names:
    """A table by the user's own names. `single` is the one value that may stand for all."""

    item: "Shape"
    single: Scalar | None = None


@dataclass(frozen=True)
class Items:
    """A list."""

    item: "Shape"


@dataclass(frozen=True)
class Keys:
    """A table of known keys."""

    record: type[Record]
    fields: Mapping[str, "Shape"]
    required: frozenset[str]


Shape = Scalar | Names | Items | Keys
NAME = Scalar(str)
NUMBER = Scalar(float)


@cache
def keys_of(record: type[Record]) -> Keys:
    fields = record.model_fields
    return Keys(
        record,
        {key: _shape_of(field.annotation) for key, field in fields.items()},
        frozenset(key for key, field in fields.items() if field.is_required()),
    )


def _shape_of(annotation: Any) -> Shape:
    shapes = [_plain_shape(plain) for plain in alternatives(annotation) if plain is not NoneType]
    if isinstance(shapes[0], Scalar) and isinstance(shapes[-1], Names):
        return Names(shapes[-1].item, single=shapes[0])
    return shapes[0]


def _plain_shape(plain: Any) -> Shape:
    origin, arguments = get_origin(plain), get_args(plain)
    if origin is Mapping:
        return Names(_shape_of(arguments[1]))
    if origin is tuple:
        return Items(_shape_of(arguments[0]))
    if origin is Literal:
        return Scalar(str, arguments)
    if issubclass(plain, Record):
        return keys_of(plain)
    if issubclass(plain, Enum):
        return Scalar(str, tuple(member.value for member in plain))
    return NUMBER if plain is int else Scalar(plain)
