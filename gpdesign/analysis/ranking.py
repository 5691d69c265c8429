"""The k best distinct integer designs, by the partitioning of Murty (1968) and Lawler (1972).

Once a region's best design is taken, the rest of the region splits into parts: those that agree
with it on the first few choices, and lie below or above it on the next.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search import Outcome, search

_APART = 1e-7
_NODES_TO_START = 4  # What setting up a search costs, in nodes.


class Ranked(NamedTuple):
    outcome: Outcome
    is_proved: bool
    """Whether nothing that comes later, or is left out, is better by more than the gap."""


class Ranking:
    """`columns` are the discrete ones that tell designs apart. `nodes` limits the whole effort."""

    def __init__(
        self, program: Program, columns: Ints, monitor: Monitor, nodes: int | None
    ) -> None:
        self._program, self._columns = program, columns
        self._monitor, self._nodes = monitor, nodes
        self._sign = -1 if program.measure.maximise else 1
        self._waiting: list[tuple[float, int, Outcome, Box]] = []
        self._order = count()
        self.is_complete = True
        """False once any part has been left without a proof."""

    def best(self, wanted: int) -> Iterator[Ranked]:
        box = tightened(self._program)
        if box is not None:
            self._solve(box, None, wanted)
        for still_wanted in reversed(range(wanted)):
            if not self._waiting:
                return
            *_, outcome, box = heapq.heappop(self._waiting)
            yield Ranked(outcome, self.is_complete)
            assert outcome.x is not None
            for part in self._parts(box, outcome.x) if still_wanted else ():
                self._solve(part, outcome, still_wanted)

    def _parts(self, box: Box, x: Floats) -> list[Box]:
        """Smallest first: those are quick, and their designs set a bar for the large ones."""
        domains, parts = self._program.domains, []
        chosen = x[domains.columns]
        places = {column: place for place, column in enumerate(domains.columns.tolist())}
        below, above = domains.floor(chosen - _APART), domains.ceiling(chosen + _APART)
        box = box.copy()
        for column in self._columns.tolist():
            low, high = box.copy(), box.copy()
            low.upper[column], high.lower[column] = below[places[column]], above[places[column]]
            if -math.inf < low.upper[column] >= low.lower[column] - _APART / 2:
                parts.append(low)
            if math.inf > high.lower[column] <= high.upper[column] + _APART / 2:
                parts.append(high)
            box.lower[column] = box.upper[column] = x[column]
        return parts[::-1]

    def _solve(self, box: Box, like: Outcome | None, still_wanted: int) -> None:
        if self._monitor.stopped() or (self._nodes is not None and self._nodes <= 0):
            self.is_complete = False
            return
        best = heapq.nsmallest(still_wanted, self._waiting)
        bar = best[-1][2].objective if len(best) == still_wanted else None
        # No one part may use up a limited effort.
        limit = self._nodes and math.ceil(self._nodes / (4 if like else 2))
        monitor = self._monitor.nested(node_limit=limit)
        outcome = search(replace(self._program, box=box), monitor, like=like, beat=bar)
        if self._nodes is not None:
            self._nodes -= monitor.nodes + _NODES_TO_START
        if outcome.objective is not None:
            key = self._sign * outcome.objective
            heapq.heappush(self._waiting, (key, next(self._order), outcome, box))
        self.is_complete &= outcome.infeasible or any(
            self._settles(outcome.bound, mark, monitor) for mark in (outcome.objective, bar)
        )

    def _settles(self, bound: float | None, mark: float | None, monitor: Monitor) -> bool:
        if bound is None or mark is None:
            return False
        return self._sign * (bound - mark) >= 0 or monitor.closed(mark, bound)
