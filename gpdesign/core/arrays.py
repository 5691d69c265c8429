"""The array types that numerical code passes around, and sums over them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def totals(places: Ints, amounts: Floats | Bools, count: int) -> Floats:
    """For each of `count` places, the sum of the amounts that go there."""
    return np.bincount(places, amounts, count).astype(float, copy=False)
