"""The array types that numerical code passes around, and sums over them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def totals(places: Ints, amounts: Floats | Bools, count: int) -> Floats:
    """For each of `count` places, the sum of the amounts that go there."""
    return np.bincount(places, amounts, count).astype(float, copy=False)


def ragged_positions(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The runs start, start + 1, ... of these lengths joined up, and where each one begins."""
    offsets = np.zeros(len(counts) + 1, dtype=np.intp)
    counts.cumsum(out=offsets[1:])
    return (starts - offsets[:-1]).repeat(counts) + np.arange(offsets[-1]), offsets
