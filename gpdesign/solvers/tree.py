"""The one branch-and-bound loop. It minimises.

Every node taken out is either split into children that cover it, or closed at a valid bound. So at
any moment nothing is below the least bound of the open and the closed nodes.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from gpdesign.core.monitor import Monitor

Node = TypeVar("Node")


class Tree(Generic[Node]):
    """Best first. If it `dives`, a first child goes next; past `room` nodes, every child does."""

    def __init__(self, dives: bool = False, room: float = math.inf) -> None:
        self._open: list[tuple[float, int, Node]] = []
        self._next: list[tuple[float, Node]] = []
        self._order = itertools.count(0, -1)  # Of equal bounds, the newest goes first.
        self._closed, self._dives, self._room = math.inf, dives, room

    def __len__(self) -> int:
        return len(self._open) + len(self._next)

    @property
    def bound(self) -> float:
        """Nothing in an open or closed node is below this; infinite when all were infeasible."""
        lowest = self._open[0][0] if self._open else math.inf
        return min(self._closed, lowest, *(bound for bound, _ in self._next))

    def push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._open, (bound, next(self._order), node))

    def close(self, bound: float) -> None:
        """Give up a region in which nothing is below `bound`, solved or not."""
        self._closed = min(self._closed, bound)

    def take(self, most: float = math.inf) -> list[tuple[float, Node]]:
        """Hand over the lowest open nodes. The taker must push them back or close them."""
        taken, self._next = (self._next, []) if most >= len(self) else ([], self._next)
        while self._open and len(taken) < most:
            taken.append(heapq.heappop(self._open)[::2])
        return taken

    def search(
        self,
        expand: Callable[[Node, float], tuple[float, Sequence[tuple[float, Node]]]],
        cutoff: Callable[[], float],
        monitor: Monitor,
        after_each: Callable[[], object] = lambda: None,
    ) -> None:
        """Go on until no node is open, the monitor stops, or `after_each` returns true.

        `expand` takes a node and its bound. It gives a better bound and the children, each with
        its own; without children, the node is closed at that bound.
        """
        while self and not monitor.stopped():
            bound, node = self._next.pop() if self._next else heapq.heappop(self._open)[::2]
            if bound >= cutoff():
                self.close(bound)
                continue
            bound, children = expand(node, bound)
            if not children:
                self.close(bound)
            for place, (bound, child) in enumerate(children):
                if bound >= cutoff():
                    self.close(bound)
                elif (self._dives and not place) or len(self._open) >= self._room:
                    self._next.append((bound, child))
                else:
                    self.push(bound, child)
            if after_each():
                return
