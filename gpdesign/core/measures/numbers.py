"""Finds the numbers in a problem's plain data, each with what it measures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from gpdesign.core.dimensions import Context, Dimension, Mark, PowerLaw
from gpdesign.core.measures.units import split_quantity
from gpdesign.core.schema import Record
from gpdesign.core.shapes import Items, Keys, Names, Pair, Scalar, Shape

Steps = tuple[str | int, ...]
_PINTS_OWN = {"gal": "US_liquid_gallon", "ton": "short_ton"}


@dataclass(frozen=True, slots=True)
class Measured:
    """A number with its unit. In a table, `place` is the cell or the title that gives the unit."""

    value: float
    unit: str
    place: str = ""


class Entry(NamedTuple):
    """What stands where a number belongs."""

    steps: Steps
    key: str
    """The last in its path that is no name or position."""
    value: Any
    mark: Mark
    context: Context

    @property
    def path(self) -> str:
        return ".".join(map(str, self.steps))

    @property
    def dimension(self) -> Dimension | None:
        """None if it rests on an exponent that is missing or wrong, which validation reports."""
        try:
            mark = self.mark
            return mark.dimension(self.context) if isinstance(mark, PowerLaw) else mark
        except (AttributeError, KeyError, TypeError, ValueError):
            return None


def measured(value: Any) -> Measured | None:
    """The number and the unit in text such as "300 t", a Pint quantity or a `timedelta`."""
    try:
        if isinstance(value, str) and (parts := split_quantity(value)):
            return Measured(float(parts[0]), parts[1])
        if is_quantity(value):
            unit = f"{value.units:~C}"
            return Measured(float(value.magnitude), _PINTS_OWN.get(unit, unit))
    except (TypeError, ValueError):
        return None
    if isinstance(value, timedelta):
        return Measured(value / timedelta(hours=1), "h")
    return value if isinstance(value, Measured) else None


def is_quantity(value: Any) -> bool:
    return hasattr(value, "magnitude") and hasattr(value, "units")


def entries(shape: Keys, data: Mapping[str, Any], bare: bool = False) -> Iterator[Entry]:
    """Those that are not plain numbers, or with `bare`, those that are."""

    def under(shape: Shape, node: Any, steps: Steps, last: str, at: Context) -> Iterator[Entry]:
        if isinstance(node, Record):
            node = node.model_dump(exclude_unset=True, by_alias=True) if bare else None
        if isinstance(shape, Keys) and isinstance(node, Mapping):
            at = at._replace(record=node)
        for key, inner, child in _children(shape, node):
            if child is None or (type(child) in (float, int) and not bare):
                continue
            here = at._replace(name=key) if isinstance(shape, Names) else at
            last = key if isinstance(shape, Keys) else last
            if isinstance(inner, Names | Items) and inner.single and not _is_many(child):
                inner = inner.single
            if not isinstance(inner, Scalar):
                yield from under(inner, child, (*steps, key), last, here)
            elif inner.mark and isinstance(child, float | int) == bare:
                yield Entry((*steps, key), last, child, inner.mark, here)

    return under(shape, data, (), "", Context(data, data, ""))


def plain_copy(node: Any) -> Any:
    """Dicts and lists that can be changed, around the same values."""
    if isinstance(node, Mapping):
        return {key: plain_copy(child) for key, child in node.items()}
    return [plain_copy(child) for child in node] if _is_many(node) else node


def _is_many(node: Any) -> bool:
    if isinstance(node, float | int | str):
        return False
    is_array = is_quantity(node) and getattr(node.magnitude, "ndim", 0) > 0
    return is_array or isinstance(node, Mapping | list | tuple)


def _children(shape: Shape, node: Any) -> list[tuple[Any, Shape, Any]]:
    if isinstance(node, Mapping):
        if isinstance(shape, Keys):
            return [(k, shape.fields[k], child) for k, child in node.items() if k in shape.fields]
        if isinstance(shape, Names):
            return [(name, shape.item, child) for name, child in node.items()]
    elif isinstance(shape, Items) and _is_many(node):
        return [(place, shape.item, child) for place, child in enumerate(node)]
    elif isinstance(shape, Pair) and _is_many(node):
        return list(zip(range(len(shape.parts)), shape.parts, node, strict=False))
    return []
