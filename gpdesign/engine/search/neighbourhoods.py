"""Better solutions for a tree that is far from its end: a few choices are searched at a time.

Those that are far from the relaxed optimum are the likeliest to be freed, after Danna, Rothberg and
Le Pape (2005). Nothing is proved here.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.status import relative_gap
from gpdesign.engine.program import Program
from gpdesign.engine.search.incumbent import BestPoint

Search = Callable[[Program, Monitor, Floats], Floats | None]
"""The best point that it finds from a start."""

_FREED, _NODES, _GAP = 15, 100, 1e-3
_MANY_CHOICES, _FIRST_NODE, _WIDE_GAP = 40, 200, 0.05
_PAUSE, _BACKOFF = 6.0, 1.1  # In turns, of which the pause grows after each failure.
_ANY_CHANCE = 0.1


class Neighbourhoods:
    def __init__(self, incumbent: BestPoint, relaxed: Floats, search: Search) -> None:
        self._incumbent, self._relaxed, self._search = incumbent, relaxed, search
        program = incumbent.program
        self._columns = program.domains.columns[~program.are_derived()]
        self._rng, self._pause, self._waited = np.random.default_rng(0), _PAUSE, 0
        self._centre: Floats | None = None

    def take_a_turn(self, bound: float) -> None:
        incumbent, monitor, best = self._incumbent, self._incumbent.monitor, self._incumbent.best
        if best is None or len(self._columns) < _MANY_CHOICES or monitor.nodes < _FIRST_NODE:
            return
        self._waited += 1
        gap = relative_gap(*incumbent.standing(bound), monitor.gap_floor)
        if self._waited < self._pause or (gap or 0) < _WIDE_GAP:
            return
        value, centre = incumbent.value, self._centre
        # The last point found may only tie, and going on from it crosses the plateaus of a maximum.
        if centre is None or incumbent.program.value(centre) > value + _GAP:
            centre = best
        if (found := self._near(centre)) is not None and incumbent.offer(found):
            self._centre = found
        self._waited = 0
        self._pause = _PAUSE if incumbent.value < value - _GAP else self._pause * _BACKOFF

    def _near(self, centre: Floats) -> Floats | None:
        program, columns = self._incumbent.program, self._columns
        distances = np.abs(centre - self._relaxed)[columns] + _ANY_CHANCE
        held = columns[np.argsort(distances * self._rng.random(len(columns)))[:-_FREED]]
        box, domains = program.box.fixing(held, centre[held]), program.domains.without(held)
        monitor = self._incumbent.monitor.nested(node_limit=_NODES, gap=_GAP, threads=1)
        return self._search(replace(program, box=box, domains=domains), monitor, centre)
