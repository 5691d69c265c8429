"""A record's schema, reduced to the few shapes that readers, writers and units tell apart."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from gpdesign.core.dimensions import PURE, Mark
from gpdesign.core.schema import Record


@dataclass(frozen=True)
class Scalar:
    """A number (`float`), a flag (`bool`), a `datetime`, or text: one of `choices`, or a name."""

    type: type
    choices: tuple[str, ...] = ()
    mark: Mark | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Names:
    """A table by the user's own names. `single` is the one value that may stand for all."""

    item: "Shape"
    single: Scalar | None = None


@dataclass(frozen=True)
class Items:
    """A list. `single` is the one value that may stand in its place."""

    item: "Shape"
    single: Scalar | None = None


@dataclass(frozen=True)
class Pair:
    """Two numbers: a span [from, to], or a step [from, value]."""

    parts: tuple[Scalar, ...]


@dataclass(frozen=True)
class Keys:
    """A table of known keys, as a file spells them."""

    record: type[Record]
    fields: Mapping[str, "Shape"]
    required: frozenset[str]


Shape = Scalar | Names | Items | Pair | Keys
NAME = Scalar(str)
NUMBER = Scalar(float)
DATE = Scalar(datetime)


@cache
def keys_of(record: type[Record]) -> Keys:
    fields = {each.alias or key: each for key, each in record.model_fields.items()}
    return Keys(
        record,
        {key: _shape_of(each.annotation, _mark_in(each.metadata)) for key, each in fields.items()},
        frozenset(key for key, each in fields.items() if each.is_required()),
    )


def numbers_in(shape: Shape, path: str = "") -> Iterator[tuple[str, Scalar]]:
    """Each place for a number, with * in its path for any name or position."""
    if isinstance(shape, Keys):
        for key, inner in shape.fields.items():
            yield from numbers_in(inner, f"{path}.{key}" if path else key)
    elif isinstance(shape, Pair):
        yield from ((f"{path}.{place}", part) for place, part in enumerate(shape.parts))
    elif isinstance(shape, Names | Items):
        yield from numbers_in(shape.single, path) if shape.single else ()
        yield from numbers_in(shape.item, f"{path}.*")
    elif shape == NUMBER:
        yield path, shape


def _mark_in(metadata: Iterable[Any]) -> Mark | None:
    return next((each for each in metadata if isinstance(each, Mark)), None)


def _shape_of(annotation: Any, mark: Mark | None) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape_of(arguments[0], _mark_in(arguments[1:]) or mark)
    if origin not in (Union, UnionType):
        return _plain_shape(annotation, mark)
    first, *others = (_shape_of(member, mark) for member in arguments if member is not NoneType)
    if isinstance(first, Scalar) and others and isinstance(others[-1], Names | Items):
        return replace(others[-1], single=first)
    return first


def _plain_shape(plain: Any, mark: Mark | None) -> Shape:
    origin, arguments = get_origin(plain), get_args(plain)
    if origin is Mapping:
        return Names(_shape_of(arguments[1], mark))
    if origin is tuple and arguments[-1] is ...:
        return Items(_shape_of(arguments[0], mark))
    if origin is tuple:
        parts = (_shape_of(argument, mark) for argument in arguments)
        return Pair(tuple(part for part in parts if isinstance(part, Scalar)))
    if origin is Literal:
        return Scalar(str, arguments)
    if issubclass(plain, Record):
        return keys_of(plain)
    if issubclass(plain, Enum):
        return Scalar(str, tuple(member.value for member in plain))
    if plain in (int, float):
        return Scalar(float, mark=PURE if plain is int else mark)
    return Scalar(plain)
