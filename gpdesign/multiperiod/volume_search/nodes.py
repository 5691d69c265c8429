"""The nodes of the search on whole plans."""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.volume_search.space import VolumeBoxes


class Nodes(NamedTuple):
    """A row for each. A plan has a configuration for each epoch."""

    plans: Ints
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    """With `least`, the loads of the periods that earn."""
    bounds: Floats

    @property
    def boxes(self) -> VolumeBoxes:
        return VolumeBoxes(self.lower, self.upper)

    def take(self, rows: Ints | Bools | slice) -> "Nodes":
        return Nodes(self.plans[rows], *(each[rows] for each in self[1:]))

    def merged(self) -> "Nodes":
        """One node for each plan, which holds all of that plan's."""
        nodes = self.take(np.lexsort(self.plans.T))
        starts = np.flatnonzero(np.diff(nodes.plans, axis=0, prepend=-1).any(axis=1))
        ways = np.minimum, np.maximum, np.minimum, np.maximum, np.minimum
        hulls = (way.reduceat(each, starts) for way, each in zip(ways, nodes[1:], strict=True))
        return Nodes(nodes.plans[starts], *hulls)

    def batches(self, size: int) -> list[tuple[float, "Nodes"]]:
        """Those with the lowest bounds together, and each batch with its bound."""
        order = np.argsort(self.bounds, kind="stable")
        parts = (self.take(order[first : first + size]) for first in range(0, len(order), size))
        return [(float(part.bounds[0]), part) for part in parts]


def joined(parts: list[Nodes]) -> Nodes:
    return Nodes(*(np.concatenate(each) for each in zip(*parts, strict=True)))
