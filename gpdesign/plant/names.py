"""Lets a model's vectors be indexed by name, as in `model.units["reactor"]`."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

import cvxpy as cp

from gpdesign.core.errors import InputError, unknown_name

E = TypeVar("E", bound=cp.Expression)


def by_name(expression: E, **axes: Iterable[str]) -> E:
    """The same expression. Each keyword says what one axis goes by, and gives the names."""
    expression.__class__ = _with_names(cast(Any, type(expression)))
    expression.gpdesign_axes = [
        (what, {name: place for place, name in enumerate(names)}) for what, names in axes.items()
    ]
    return expression


def place_of(what: str, places: Mapping[str, int], key: Any) -> Any:
    """A name's position, or those of a list of names. Any other key is left as it is."""
    if isinstance(key, list):
        return [place_of(what, places, each) for each in key]
    if isinstance(key, str) and key not in places:
        raise InputError(unknown_name(what, key, places))
    return places[key] if isinstance(key, str) else key


@cache
def _with_names(plain: Any) -> Any:
    class Twin(type(plain)):  # type: ignore[misc]
        """CVXPY looks expressions up by their exact class, so the subclass must equal its base."""

        def __eq__(cls, other: object) -> bool:
            return other is cls or other is plain

        def __hash__(cls) -> int:
            return hash(plain)

    def element(self: Any, key: Any) -> Any:
        keys, axes = key if isinstance(key, tuple) else (key,), getattr(self, "gpdesign_axes", ())
        keys = (
            *(
                place_of(what, places, each)
                for (what, places), each in zip(axes, keys, strict=False)
            ),
            *keys[len(axes) :],
        )
        return plain.__getitem__(self, keys if isinstance(key, tuple) else keys[0])

    def as_plain(self: Any, protocol: int) -> Any:
        return object.__new__, (plain,), vars(self)

    members = {"__getitem__": element, "__reduce_ex__": as_plain, "__module__": plain.__module__}
    return Twin(plain.__name__, (plain,), members)
