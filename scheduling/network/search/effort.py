"""How much work the search has done, in seconds.

Under a time limit alone, the clock says. Otherwise work is estimated from the sizes of the models
and their nodes, so that a run repeats exactly.
"""

import math
from typing import Any

from gpdesign.core.monitor import Monitor
from scheduling.backends import cp_sat
from scheduling.backends.milp import Answer, Milp
from scheduling.network.models.timeline import LARGEST_MODEL

_SECONDS_A_CHOICE = 2e-5
"""For each choice that a MILP weighs, at each node."""
_SECONDS_FOR_CP_WORK = 2.0


def root_seconds(size: float) -> float:
    """Of the root node of a MILP that weighs so many choices."""
    return 1e-3 * size * (1 + size / 4_000)


def affordable(size: float, seconds: float) -> bool:
    return size <= LARGEST_MODEL and root_seconds(size) <= 2 * seconds


class Effort:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor, options = monitor, monitor.options
        self.limited = options.time_limit is not None or options.node_limit is not None
        self.clocked = options.time_limit is not None and options.node_limit is None
        self._estimate = 0.0

    @property
    def spent(self) -> float:
        return self.monitor.seconds if self.clocked else self._estimate

    def add(self, seconds: float) -> None:
        self._estimate += seconds

    def solve(self, milp: Milp, size: float, seconds: float, **options: Any) -> Answer:
        """Work on a MILP of so many choices for about so long. `options` are those of `Milp`."""
        if self.clocked:
            brief = self.monitor.nested(time_limit=seconds)
            answer = milp.solve(brief, **options)
            self.monitor.nodes += brief.nodes
            return answer
        a_node = max(size, 50) * _SECONDS_A_CHOICE
        nodes = 1 + int(max(seconds - root_seconds(size), 0) / a_node)
        options.setdefault("nodes", nodes)
        answer = milp.solve(self.monitor, **options)
        self.add(root_seconds(size) + answer.nodes * a_node)
        return answer

    def solve_cp(self, model: cp_sat.Model, seconds: float, **options: Any) -> cp_sat.CpAnswer:
        if self.clocked:
            brief = self.monitor.nested(time_limit=seconds)
            answer = cp_sat.solve(model, brief, math.inf, **options)
            self.monitor.nodes += brief.nodes
            return answer
        answer = cp_sat.solve(model, self.monitor, seconds / _SECONDS_FOR_CP_WORK, **options)
        self.add(0.01 + _SECONDS_FOR_CP_WORK * answer.work)
        return answer
