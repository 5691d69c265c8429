"""A problem's numbers as CVXPY parameters that remember their paths.

So one solve gives the sensitivity to each, and a sweep changes them without compiling again.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np


class Inputs:
    def __init__(self) -> None:
        self._made: list[tuple[cp.Parameter, Sequence[str]]] = []

    def vector(self, values: Sequence[float], paths: Sequence[str], name: str) -> cp.Parameter:
        """A parameter of positive values."""
        parameter = cp.Parameter(len(values), pos=True, name=name)
        # The values are validated already, and CVXPY's own test is slow beside a small solve.
        parameter.save_value(np.array(values, dtype=float))
        self._made.append((parameter, paths))
        return parameter

    def of(self, table: str, records: Mapping[str, Any], key: str) -> cp.Parameter:
        """One key of each record in a table."""
        values = [getattr(record, key) for record in records.values()]
        return self.vector(values, [f"{table}.{name}.{key}" for name in records], key)

    def limits(
        self, variable: cp.Expression, table: str, records: Mapping[str, Any], low: str, high: str
    ) -> Iterator[cp.Constraint]:
        """Bounds from the records that give them. A longer variable goes through them again."""
        repeats = variable.size // len(records)
        for key in (low, high):
            given = {name: record for name, record in records.items() if getattr(record, key)}
            if not given:
                continue
            limit, bounded = self.of(table, given, key), variable
            if len(given) < variable.size:
                bounded = variable[np.flatnonzero([name in given for name in records] * repeats)]
                limit = limit[np.tile(np.arange(len(given)), repeats)]
            yield bounded >= limit if key == low else bounded <= limit

    def by_path(self) -> dict[str, tuple[cp.Parameter, int]]:
        return {
            path: (parameter, place)
            for parameter, paths in self._made
            for place, path in enumerate(paths)
        }


def powers(variable: cp.Expression, records: Mapping[str, Any], key: str) -> cp.Expression:
    """Each element raised to its own record's exponent."""
    return cp.gmatmul(np.diag([getattr(record, key) for record in records.values()]), variable)
