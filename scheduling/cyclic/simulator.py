"""Runs a cycle in steady state from its runs alone. It knows no model and no solver."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import ProfitTerms, Run

_BINDING = 1e-6
Profile = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Simulation:
    """A cycle with one run of every product on every stage, repeated for ever."""

    problem: CyclicProblem
    sequence: Sequence[str]
    cycle_time: float
    runs: dict[tuple[str, str], Run]
    """By product and stage."""

    @classmethod
    def of(
        cls, problem: CyclicProblem, sequence: Sequence[str], cycle_time: float, runs: Sequence[Run]
    ) -> "Simulation":
        return cls(problem, sequence, cycle_time, {(run.product, run.stage): run for run in runs})

    def transitions(self) -> list[tuple[str, str]]:
        """Each product with the one before it, from the one that opens the cycle."""
        return list(pairwise([self.sequence[-1], *self.sequence]))

    def tanks(self) -> Iterator[tuple[Run, Run]]:
        """The run that fills each tank and the run that drains it."""
        for product in self.sequence:
            yield from pairwise(self.runs[product, stage] for stage in self.problem.stages)

    def intake(self, run: Run) -> float:
        """What a run takes in, at the true yield for its rate."""
        constant = self.problem.products[run.product].yield_constant.get(run.stage, math.inf)
        return run.rate * run.length * math.exp(run.rate / constant)

    def idle_time(self, stage: str) -> float:
        """What the runs and transitions leave of the cycle; negative if they do not fit."""
        return self.cycle_time - sum(
            self.runs[after, stage].length + self.problem.time_between(stage, before, after)
            for before, after in self.transitions()
        )

    def levels(self, filling: Run, draining: Run) -> Profile:
        """The corners of a tank's level over one cycle, with what earlier cycles left in it."""
        events = (filling.start, filling.end, draining.start, draining.end)
        times = sorted({0.0, self.cycle_time, *(time % self.cycle_time for time in events)})
        made = filling.rate * filling.length
        return tuple(
            (time, made * (self._done(filling, time) - self._done(draining, time)))
            for time in times
        )

    def _done(self, run: Run, time: float) -> float:
        """How many times a run has been made by `time`, with the part under way.

        Before its start that is negative, since in steady state it has always been repeating.
        """
        whole, since = divmod(time - run.start, self.cycle_time)
        return whole + (since / run.length if since < run.length else 1.0)

    def peak(self, filling: Run, draining: Run) -> float:
        return max(level for _, level in self.levels(filling, draining))

    def profit(self) -> ProfitTerms:
        products, stages = self.problem.products, self.problem.stages
        first = [self.runs[name, stages[0]] for name in self.sequence]
        last = [self.runs[name, stages[-1]] for name in self.sequence]
        per_cycle = {
            "sales": sum(products[run.product].price * run.amount for run in last),
            "feed_cost": sum(products[run.product].feed_cost * self.intake(run) for run in first),
            "operating_cost": sum(
                products[name].operating_cost.get(stage, 0.0) * run.rate * self.intake(run)
                for (name, stage), run in self.runs.items()
            ),
            "transition_cost": sum(self.problem.cost_between(*pair) for pair in self.transitions()),
            "tank_cost": sum(
                products[run.product].tank_cost.get(run.stage, 0.0) * self.peak(run, draining)
                for run, draining in self.tanks()
            ),
            # Final stock is a triangle: it peaks as the run ends and is gone when the next begins.
            "holding_cost": sum(
                products[run.product].holding_cost * run.amount * (self.cycle_time - run.length) / 2
                for run in last
            ),
        }
        return ProfitTerms(**{term: value / self.cycle_time for term, value in per_cycle.items()})

    def binding(self) -> tuple[str, ...]:
        return tuple(
            path
            for path, value, limit in self._limits()
            if math.isclose(value, limit, rel_tol=_BINDING)
        )

    def _limits(self) -> Iterator[tuple[str, float, float]]:
        yield "min_cycle_time", self.cycle_time, self.problem.min_cycle_time
        yield "max_cycle_time", self.cycle_time, self.problem.max_cycle_time
        for stage in self.problem.stages:
            yield f"stages.{stage}", self.cycle_time - self.idle_time(stage), self.cycle_time
        for name, product in self.problem.products.items():
            made = self.runs[name, self.problem.stages[-1]].amount
            yield f"products.{name}.demand_rate", made / self.cycle_time, product.demand_rate
            for stage in self.problem.stages:
                rate = self.runs[name, stage].rate
                yield f"products.{name}.min_rate.{stage}", rate, product.min_rate[stage]
                yield f"products.{name}.max_rate.{stage}", rate, product.max_rate[stage]
        for run, draining in self.tanks():
            capacity = self.problem.products[run.product].tank_capacity.get(run.stage, math.inf)
            # A tank of no size is always full, whatever rounding leaves in it.
            peak = self.peak(run, draining) if capacity else 0.0
            yield f"products.{run.product}.tank_capacity.{run.stage}", peak, capacity
