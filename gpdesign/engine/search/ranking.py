"""The best few distinct integer designs of a program."""

import math
from collections.abc import Iterator
from dataclasses import replace

from gpdesign.core.arrays import Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.solvers.k_best import k_best

_APART = 1e-7
_NODES_TO_START = 4  # What setting up a search costs, in nodes.


class Ranking:
    """`columns` are the discrete ones that tell designs apart. `nodes` limits the whole effort."""

    def __init__(
        self, program: Program, columns: Ints, monitor: Monitor, nodes: int | None
    ) -> None:
        self._program, self._columns = program, columns
        self._monitor, self._nodes = monitor, nodes
        self._sign = -1 if program.measure.maximise else 1

    def best(self, wanted: int) -> Iterator[tuple[Outcome, bool]]:
        """Best first, each with whether its place is proved, to within the gap."""
        if (box := tightened(self._program)) is not None:
            yield from k_best(
                wanted, box, self._solve, self._rest, lambda it: self._sign * (it.objective or 0)
            )

    def _rest(self, box: Box, taken: Outcome) -> list[Box]:
        """What agrees with `taken` on the first few choices, and lies beside it on the next.

        Smallest first: those are quick, and their designs set a bar for the large ones.
        """
        domains, parts, x = self._program.domains, [], taken.x
        assert x is not None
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

    def _solve(
        self, box: Box, like: Outcome | None, rival: Outcome | None
    ) -> tuple[Outcome | None, bool]:
        if self._monitor.stopped() or (self._nodes is not None and self._nodes <= 0):
            return None, False
        # No one part may use up a limited effort.
        limit = self._nodes and math.ceil(self._nodes / (4 if like else 2))
        monitor, bar = self._monitor.nested(node_limit=limit), rival.objective if rival else None
        outcome = search(replace(self._program, box=box), monitor, like=like, beat=bar)
        if self._nodes is not None:
            self._nodes -= monitor.nodes + _NODES_TO_START
        is_proved = outcome.infeasible or any(
            self._sign * (outcome.bound - mark) >= 0 or monitor.closed(mark, outcome.bound)
            for mark in (outcome.objective, bar)
            if mark is not None and outcome.bound is not None
        )
        return None if outcome.objective is None else outcome, is_proved
