"""Turns a sketch into a plan with the best times and sizes for its order of events."""

import math

from gpdesign.core.monitor import Monitor
from scheduling.network.plan import Leaves, Plan
from scheduling.network.plant import Plant, Run
from scheduling.network.search.effort import Effort
from scheduling.network.search.timing import Timing
from scheduling.network.search.timing_lp import TimingSolver

EMPTY = 1e-8


class Retimer:
    """Each program that it solves counts as a node."""

    def __init__(self, plant: Plant, monitor: Monitor, penalty: float, effort: Effort) -> None:
        self.plant, self.monitor, self.penalty, self._effort = plant, monitor, penalty, effort
        self._simplex = TimingSolver(monitor)
        self.seconds = 0.0
        """An estimate of the time that its programs have taken."""

    def retime(
        self, sketch: list[Run], cutoff: float = math.inf, leaves: Leaves | None = None
    ) -> Plan | None:
        """A plan without empty batches whose merit is below `cutoff`, if this order has one."""
        plan = self._solve(sketch, cutoff, leaves)
        while plan and any(run.size < EMPTY for run in plan.runs):
            runs, merit, leaves = plan.runs, plan.merit, plan.leaves
            plan = self._solve([run for run in runs if run.size >= EMPTY], cutoff, leaves)
            bridges = [r for r in runs if r.size < EMPTY and r.operation in self.plant.bridges]
            if bridges and (plan is None or plan.merit > merit + EMPTY):
                kept = [run for run in runs if run.size >= EMPTY] + bridges
                plan = self._solve(kept, plan.merit if plan else cutoff, leaves, solid=True) or plan
        return plan

    def left_shifted(self, runs: list[Run], leaves: Leaves) -> Plan | None:
        """The same batches as early as their order allows."""
        timing = Timing(self.plant, runs, 0.0, leaves=leaves)
        timing.prefer_early()
        while vertex := self._simplex.solve(timing.program, self.monitor.remaining, math.inf):
            if not timing.watch_overflows(vertex.values):
                return timing.plan(vertex)
        return None

    def _solve(
        self, sketch: list[Run], cutoff: float, leaves: Leaves | None, solid: bool = False
    ) -> Plan | None:
        timing, monitor = Timing(self.plant, sketch, self.penalty, solid, leaves), self.monitor
        self._count(timing)
        while timing.allowed and not monitor.stopped():
            monitor.nodes += 1
            vertex = self._simplex.solve(
                timing.program, monitor.remaining, cutoff - timing.constant
            )
            if vertex is None:
                break
            if not timing.watch_overflows(vertex.values):
                return timing.plan(vertex)
        return None

    def _count(self, timing: Timing) -> None:
        batches = len(timing.runs)
        seconds = 2e-4 + 3e-5 * batches + 3e-7 * batches**2
        self.seconds += seconds
        self._effort.add(seconds)
