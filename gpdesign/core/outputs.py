"""The figures of a solution that a sweep keeps."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Output(NamedTuple):
    """One column. A sweep looks for the switches of those that are counts."""

    name: str
    read: Callable[[Any], float]
    is_count: bool = False

    @staticmethod
    def at(table: str, name: str, key: str, is_count: bool = False) -> "Output":
        """One field of one record in a result's table."""
        return Output(
            f"{table}.{name}.{key}", lambda it: getattr(getattr(it, table)[name], key), is_count
        )
