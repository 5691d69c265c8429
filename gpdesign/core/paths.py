"""Dotted paths, such as `products.A.demand`, into plain data.

A list item goes by its `name` where it has one, and always by its position from 0.
"""

from collections.abc import Iterator
from typing import Any

from gpdesign.core.errors import Fault, InputError, unknown_name


def _children(node: Any) -> dict[str, Any]:
    """Each child's name in a path, mapped to its key or position."""
    if isinstance(node, dict):
        return {key: key for key in node}
    if isinstance(node, list):
        children: dict[str, Any] = {}
        for place, item in enumerate(node):
            name = item.get("name") if isinstance(item, dict) else None
            children[str(place) if name is None or name in children else name] = place
        return children
    return {}


def leaves(node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a table or a list, with its path."""
    for name, key in _children(node).items():
        if isinstance(node[key], dict | list):
            yield from leaves(node[key], f"{prefix}{name}.")
        else:
            yield prefix + name, node[key]


def locate(data: Any, path: str) -> tuple[Any, Any]:
    """The container and the key that `path` names."""
    node, rest = data, path
    while True:
        children = _children(node)
        if isinstance(node, list):
            children = {str(place): place for place in range(len(node))} | children
        if rest in children:
            return node, children[rest]
        # Names may hold dots, so the longest one that fits wins.
        fitting = [name for name in children if rest.startswith(f"{name}.")]
        if not fitting:
            raise InputError([Fault(path, unknown_name("name", rest.split(".")[0], children))])
        name = max(fitting, key=len)
        node, rest = node[children[name]], rest[len(name) + 1 :]
