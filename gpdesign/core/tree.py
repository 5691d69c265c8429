"""The open nodes of a branch-and-bound search that minimises."""

import heapq
import itertools
import math
from typing import Generic, TypeVar

Node = TypeVar("Node")


class Tree(Generic[Node]):
    """Keeps the books of a proof: each node taken out is either split or closed at a bound."""

    def __init__(self) -> None:
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count(0, -1)
        self._closed = math.inf

    def __len__(self) -> int:
        return len(self._open)

    def push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._open, (bound, next(self._order), node))

    def pop(self) -> tuple[float, Node]:
        """The node with the least bound; of equals, the newest."""
        bound, _, node = heapq.heappop(self._open)
        return bound, node

    def close(self, bound: float) -> None:
        """Give up a region in which nothing is below `bound`, solved or not."""
        self._closed = min(self._closed, bound)

    @property
    def bound(self) -> float:
        """Nothing in an open or closed node is below this; infinite when all were infeasible."""
        return min(self._closed, self._open[0][0]) if self._open else self._closed
