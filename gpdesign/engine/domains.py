"""The values that integer and finite-set columns may take."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints

_TOLERANCE = 1e-9


def alike(first: Floats, second: Floats) -> Bools:
    """Whether only rounding error parts them, as it does 0.1 * 3 and 0.3."""
    size = np.maximum(np.abs(first), np.abs(second))
    # A sum that should cancel leaves a trace of the size of its neighbours in the set.
    is_trace = (first * second == 0) & (size <= 1e-15 * size.max(initial=0))
    return np.asarray((np.abs(first - second) <= 1e-12 * size) | is_trace)


@dataclass(frozen=True)
class Domains:
    """Whole-number columns first, then those with a list of values.

    Arguments and answers have one entry for each of `columns`, in the program's own scale:
    logarithms, in a geometric program. `floor` and `ceiling` also take a stack of such.
    """

    columns: Ints
    whole: int
    table: Floats
    """For each listed column: minus infinity, its values in order, then infinities."""
    logarithmic: bool

    @staticmethod
    def of(integers: Collection[int], listed: Mapping[int, Floats], logarithmic: bool) -> "Domains":
        whole = sorted(set(integers) - listed.keys())
        table = np.full((len(listed), max(map(len, listed.values()), default=0) + 2), np.inf)
        table[:, 0] = -np.inf
        for row, (column, values) in zip(table, listed.items(), strict=True):
            kept = values
            if column in integers:
                kept = np.unique(values.round()[alike(values, values.round())])
                kept = kept[kept > 0] if logarithmic else kept
            row[1 : len(kept) + 1] = np.log(kept) if logarithmic else kept
        return Domains(np.array([*whole, *listed], dtype=np.intp), len(whole), table, logarithmic)

    def without(self, columns: Ints) -> "Domains":
        """The same, with these columns made continuous."""
        keep = ~np.isin(self.columns, columns)
        whole = int(keep[: self.whole].sum())
        return Domains(self.columns[keep], whole, self.table[keep[self.whole :]], self.logarithmic)

    def floor(self, values: Floats, tolerance: float = _TOLERANCE) -> Floats:
        """The largest allowed values that are at most these; minus infinity where none is."""
        return self._rounded(values + tolerance, up=False)

    def ceiling(self, values: Floats, tolerance: float = _TOLERANCE) -> Floats:
        """The smallest allowed values that are at least these; infinity where none is."""
        return self._rounded(values - tolerance, up=True)

    def nearest(self, values: Floats) -> Floats:
        below, above = self.floor(values), self.ceiling(values)
        return np.where(values - below <= above - values, below, above)

    def shrink(self, box: tuple[Floats, Floats]) -> None:
        """Move the box's bounds, in place, inward to allowed values."""
        if not len(self.columns):
            return
        lower, upper = box
        lower[self.columns] = self.ceiling(lower[self.columns])
        upper[self.columns] = self.floor(upper[self.columns])

    def _rounded(self, values: Floats, up: bool) -> Floats:
        if not values.size:
            return values
        whole, rounding = values[..., : self.whole], np.ceil if up else np.floor
        if self.logarithmic:
            counts = rounding(np.exp(np.maximum(whole, -30)))
            whole = np.log(counts, out=np.full(whole.shape, -np.inf), where=counts > 0)
        else:
            whole = rounding(whole)
        if not len(self.table):
            return whole
        places = (self.table[:, 1:] < values[..., self.whole :, None]).sum(axis=-1) + up
        return np.concatenate([whole, self.table[np.arange(len(self.table)), places]], axis=-1)
