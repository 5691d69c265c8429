"""Turns a sketch into a plan with the best times and sizes for its order of events."""

import math

from gpdesign.core.monitor import Monitor
from scheduling.network.plan import Plan
from scheduling.network.plant import Plant, Run
from scheduling.network.search.timing import Timing
from scheduling.network.search.timing_lp import TimingSolver

EMPTY = 1e-8
_TIDY_SECONDS = 0.3


class Retimer:
    """Each program that it solves counts as a node."""

    def __init__(self, plant: Plant, monitor: Monitor, penalty: float) -> None:
        self.plant, self.monitor, self.penalty = plant, monitor, penalty
        self.simplex = TimingSolver(monitor)

    def retime(self, sketch: list[Run], cutoff: float = math.inf) -> Plan | None:
        """A plan without empty batches whose merit is below `cutoff`, if this order has one."""
        plan = self._solve(sketch, cutoff)
        while plan and any(run.size < EMPTY for run in plan.runs):
            runs, merit = plan.runs, plan.merit
            plan = self._solve([run for run in runs if run.size >= EMPTY], cutoff)
            bridges = [r for r in runs if r.size < EMPTY and r.operation in self.plant.bridges]
            if bridges and (plan is None or plan.merit > merit + EMPTY):
                kept = [run for run in runs if run.size >= EMPTY] + bridges
                plan = self._solve(kept, plan.merit if plan else cutoff, solid=True) or plan
        return plan

    def tidy(self, runs: list[Run]) -> list[Run]:
        """The same batches as early as their order allows; it may run just past a limit."""
        if not runs:
            return runs
        timing = Timing(self.plant, runs, self.penalty, solid=False)
        timing.prefer_early()
        deadline = self.monitor.seconds + max(self.monitor.remaining, _TIDY_SECONDS)
        while (seconds := deadline - self.monitor.seconds) > 0:
            if (vertex := self.simplex.solve(timing.program, seconds, math.inf)) is None:
                break
            if not timing.watch_overflows(vertex.values):
                return timing.plan(vertex).runs
        return runs

    def _solve(self, sketch: list[Run], cutoff: float, solid: bool = False) -> Plan | None:
        timing, monitor = Timing(self.plant, sketch, self.penalty, solid), self.monitor
        while not monitor.stopped():
            monitor.nodes += 1
            vertex = self.simplex.solve(timing.program, monitor.remaining, cutoff - timing.constant)
            if vertex is None:
                break
            if not timing.watch_overflows(vertex.values):
                return timing.plan(vertex)
        return None
