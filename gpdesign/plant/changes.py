"""Quick copies of a plant with other numbers, for analyses that try thousands of them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from gpdesign.core.problem import Problem
from gpdesign.core.schema import FrozenDict, Record

R = TypeVar("R", bound=Record)
P = TypeVar("P", bound=Problem)


def changed(plant: R, changes: Mapping[str, Any]) -> R:
    """Like `plant.replace`, but it validates nothing and copies only what lies on each path."""
    copy: R = _with(plant, changes, validates=False)
    return copy


def validly_changed(plant: P, changes: Mapping[str, float]) -> P:
    """`plant.replace` for bare numbers at the paths of inputs. Validates only what they touch."""
    with suppress(ValueError):
        copy: P = _with(plant, changes, validates=True)
        return copy
    return plant.replace(changes)  # For its account of what is wrong.


def _with(node: Any, changes: Mapping[str, Any], validates: bool) -> Any:
    if isinstance(node, tuple):
        children = {getattr(item, "name", None) or str(k): item for k, item in enumerate(node)}
    elif isinstance(node, Record):
        children = {key: getattr(node, key) for key in type(node).model_fields}
    else:
        children = dict(node)
    below: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        if path in children:
            children[path] = value
        else:
            # Names may hold dots, so the longest one that fits wins.
            ends = (end for end in reversed(range(len(path))) if path[end] == ".")
            name = next(path[:end] for end in ends if path[:end] in children)
            below.setdefault(name, {})[path[len(name) + 1 :]] = value
    for name, own in below.items():
        children[name] = _with(children[name], own, validates)
    if isinstance(node, tuple):
        return tuple(children.values())
    if not isinstance(node, Record):
        return FrozenDict(children)
    is_above = below and all(_holds_records(children[name]) for name in below)
    if validates and (not is_above or changes.keys() & children.keys()):
        return node.model_validate(children, by_name=True)
    copy = node.model_construct(node.model_fields_set, **children)
    if validates and any(copy._faults()):
        raise ValueError("a rule that spans its keys is broken")
    return copy


def _holds_records(node: Any) -> bool:
    """Those validate their own numbers."""
    items = node.values() if isinstance(node, Mapping) else node
    return isinstance(node, Record) or isinstance(next(iter(items)), Record)
