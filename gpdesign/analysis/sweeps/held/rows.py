"""Rows that are kept as columns, since a million of them as mappings would fill the memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from gpdesign.analysis.sweeps.result import Row
from gpdesign.core.arrays import Ints
from gpdesign.core.schema import FrozenDict

_AT_ONCE = 1000


class ColumnRows(Sequence[Row]):
    """The rows at `places` in the columns. NaN stands for an empty cell."""

    def __init__(self, columns: Mapping[str, Any], places: Ints) -> None:
        self._columns, self._places = columns, places

    def array(self, name: str) -> Any:
        return self._columns[name][self._places]

    def cells(self, name: str) -> list[Any]:
        values = self.array(name)
        if values.dtype == float and np.isnan(values).any():
            values = np.where(np.isnan(values), np.array(None), values)
        return list(values.tolist())

    def where(self, chosen: Any) -> "ColumnRows":
        return ColumnRows(self._columns, self._places[chosen])

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, place: int) -> Row: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Row]: ...
    def __getitem__(self, place: int | slice) -> Row | Sequence[Row]:
        return self.where(place) if isinstance(place, slice) else next(iter(self.where([place])))

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _AT_ONCE):
            part = self.where(slice(start, start + _AT_ONCE))
            for cells in zip(*map(part.cells, self._columns), strict=True):
                yield FrozenDict(zip(self._columns, cells, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]
