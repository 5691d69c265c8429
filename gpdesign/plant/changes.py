"""Quick copies of a plant with other numbers, for analyses that try thousands of them."""

from collections.abc import Mapping
from typing import Any, TypeVar

from gpdesign.core.schema import FrozenDict, Record

R = TypeVar("R", bound=Record)


def changed(plant: R, changes: Mapping[str, Any]) -> R:
    """Like `plant.replace`, but it validates nothing and copies only what lies on each path."""
    for path, value in changes.items():
        plant = _with(plant, path, value)
    return plant


def _with(node: Any, path: str, value: Any) -> Any:
    if isinstance(node, tuple):
        children = {getattr(item, "name", None) or str(k): item for k, item in enumerate(node)}
    elif isinstance(node, Record):
        children = {key: getattr(node, key) for key in type(node).model_fields}
    else:
        children = dict(node)
    if path in children:
        children[path] = value
    else:
        # Names may hold dots, so the longest one that fits wins.
        ends = (end for end in reversed(range(len(path))) if path[end] == ".")
        name = next(path[:end] for end in ends if path[:end] in children)
        children[name] = _with(children[name], path[len(name) + 1 :], value)
    if isinstance(node, tuple):
        return tuple(children.values())
    if isinstance(node, Record):
        return node.model_construct(node.model_fields_set, **children)
    return FrozenDict(children)
