"""The least of prices plus a load within a box of volumes, bounded in closed form.

A line's slowness is the greatest of S_j / V_j over the stages and 1 / max_batch, so it is at least
any mean of them. With the shares of that mean held, and weights w >= 0 on the lines,

    sizes @ V^beta + w @ slowness >= constant + sum over j of (sizes_j V_j^beta_j + c_j / V_j),

and each stage's term has one least in its range. A line with w < 0 is taken at its slowest. This
holds for any shares; those of the optimum make it exact.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.multiperiod.volume_search.space import TINY, Space, VolumeBoxes

ROUNDING_IN_SUMS = 2e-14
"""Of the terms of such a bound: what rounding may have added to it."""


class Separated(NamedTuple):
    """By box. The arguments of its methods go by box, then stage or line, then case."""

    needs: Floats
    """Stages down, lines across: share times size factor. A last row has the rest's slowness."""
    slowest: Floats
    lower: Floats
    upper: Floats
    exponents: Floats

    def least(self, sizes: Floats, weights: Floats) -> Floats:
        """By box and case."""
        positive = np.maximum(weights, 0)
        pulls = self.needs @ positive
        constant, pulls = pulls[:, -1] + (self.slowest @ (weights - positive))[:, 0], pulls[:, :-1]
        logs = np.log((pulls + TINY) / np.maximum(sizes * self.exponents, TINY**1.5))
        logs = np.minimum(np.maximum(logs / (1 + self.exponents), self.lower), self.upper)
        terms = sizes * np.exp(self.exponents * logs) + pulls * np.exp(-logs)
        return np.asarray(constant + terms.sum(axis=1))


def separated(space: Space, boxes: VolumeBoxes, shares: Floats) -> Separated:
    """`shares` goes by box, line and stage. What a line's lack of 1 is that of its max_batch."""
    arrays, (lower, upper) = space.arrays, (ends[:, :-1] for ends in boxes)
    rest = (1 - shares.sum(axis=2, keepdims=True)) * space.least_slowness[:, None]
    needs = np.concatenate([shares * arrays.size_factors, rest], axis=2).swapaxes(1, 2)
    ends = lower[:, :, None], upper[:, :, None]
    return Separated(needs, space.slowness(lower)[:, None], *ends, arrays.exponents[:, None])
