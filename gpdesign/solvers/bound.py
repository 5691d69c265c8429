"""The one bound that holds whatever a solver got wrong (Neumaier and Shcherbina, 2004).

Take any multipliers y of the right signs. At a feasible x each row's slack times its multiplier is
at least zero, so cost @ x >= constant + reduced @ x, where `constant` is y times the rows' limits
and `reduced` is the cost less y times the rows. Within a box, the right side is least at a corner.
Poor multipliers give a weak bound, never a false one.
"""

import math

import numpy as np

from gpdesign.core.arrays import Floats

ROUNDING = 2e-15
"""Of the magnitudes that went into a sum: what rounding may have added to it."""


def safe_bound(
    constant: float, reduced: Floats, lower: Floats, upper: Floats, size: float, noise: float = 0.0
) -> float:
    """The least of `constant + reduced @ x` in the box, less rounding for sums of this `size`.

    Towards an open side the bound is minus infinity, unless the slope is within `noise`.
    """
    corner = np.where(reduced > 0, lower, upper)
    if noise:
        corner[np.isinf(corner) & (np.abs(reduced) <= noise)] = 0
    bound = float(constant + reduced @ corner - ROUNDING * size)
    return bound if bound < math.inf else -math.inf
