"""The cyclic model in PuLP, open to more constraints."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpdesign.core.checking import check
from gpdesign.core.errors import CheckError, Fault
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.register import options_for
from gpdesign.core.result import Result
from scheduling.backends.milp import Ending, Milp
from scheduling.cyclic.added.check import check_added, measured
from scheduling.cyclic.added.reader import AdditionReader
from scheduling.cyclic.added.records import Additions, Quantity
from scheduling.cyclic.plant import Line, line_of
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.columns import unit_of
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.sequencing import SequencingMilp
from scheduling.cyclic.solve import solve


@dataclass(frozen=True)
class RelaxedCycle:
    """The relaxation's answer. No schedule earns more than `bound`; this one may not exist."""

    ending: Ending
    bound: float | None = None
    sequence: tuple[str, ...] | None = None
    cycle_time: float | None = None
    lengths: dict[tuple[str, str], float] | None = None
    amounts: dict[tuple[str, str], float] | None = None


class CyclicModel:
    """Add constraints to `problem`, and pass the model to `scheduling.solve`.

    Attributes:
        problem: The PuLP problem. The other attributes are its terms, in the user's units.
        follows: By product before and after, a binary.
        frequency: One over the cycle time.
        share: By product and stage, a run's length over the cycle time.
        flow: Its amount over the cycle time.
        rate: Its rate.
        peak: The highest level of the tank after it, over the cycle time.
    """

    def __init__(self, problem: CyclicProblem) -> None:
        self._source, names = problem, list(problem.products)
        plant = line_of(problem, stretch=False)
        self._relaxation = relaxation = CycleRelaxation(plant)
        box = relaxation.whole() or _box_without_demand(plant)
        self._milp = milp = SequencingMilp(relaxation, box, plant.money_unit)
        self._units = {key.name: (key, unit_of(plant, key)) for key in milp.variables}
        self._reader = AdditionReader(milp.problem, self._units)

        self.problem = milp.problem
        self.follows = {(names[i], names[j]): z for (i, j), z in np.ndenumerate(milp.follows)}
        self.frequency = self._term(Quantity("frequency"))
        self.share = self._by_run("length", problem.stages)
        self.flow = self._by_run("flow", problem.stages, first=1)
        self.rate = self._by_run("rate", problem.stages)
        self.peak = self._by_run("peak", problem.stages[:-1])

    def solve(
        self, *, solver: str | None = None, time_limit: float | None = None, gap: float = 1e-4
    ) -> RelaxedCycle:
        """Solve `problem` as the MILP that it is, for a bound. `scheduling.solve` goes on."""
        with Monitor(Options(solver=solver, time_limit=time_limit, gap=gap)) as monitor:
            answer = Milp(self.problem).solve(monitor, gap=gap)
        if not answer.has_solution:
            return RelaxedCycle(answer.ending, answer.bound)
        names, tour = list(self._source.products), self._relaxation.tour(self._milp.point(answer))
        cycle_time = 1 / answer.value(self.frequency)
        return RelaxedCycle(
            answer.ending,
            answer.bound,
            tuple(names[product] for product in tour or ()),
            cycle_time,
            {run: cycle_time * answer.value(term) for run, term in self.share.items()},
            {run: cycle_time * answer.value(term) for run, term in self.flow.items()},
        )

    def best_schedule(self, **options: Any) -> CyclicSchedule:
        """What `scheduling.solve` returns for this model. It takes the same options."""
        with Monitor(options_for(self._source, **options)) as monitor:
            additions = self._reader.read(self.problem)
            result = solve(self._source, monitor, additions)
        if result.has_solution and (faults := self._faults(result, additions)):
            listed = "; ".join(map(str, faults[:5]))
            raise CheckError(f"the solution failed its independent check: {listed}")
        self._assign(result)
        return result

    def check(self, result: Result) -> list[Fault]:
        """Every rule of the problem, or else every added constraint, that `result` breaks."""
        return self._faults(result, self._reader.read(self.problem))

    def _faults(self, result: Result, additions: Additions) -> list[Fault]:
        if faults := check(self._source, result):
            return faults
        assert isinstance(result, CyclicSchedule)
        return check_added(self._source, additions, result)

    def _assign(self, result: CyclicSchedule) -> None:
        """Give the variables the schedule's values, as PuLP's own `solve` would."""
        values = dict(result.variables or {})
        if result.has_solution:
            found = measured(self._source, result)
            values |= {name: found[key] / unit for name, (key, unit) in self._units.items()}
        for variable in self.problem.variables():
            variable.varValue = values.get(variable.name)

    def _term(self, quantity: Quantity) -> Any:
        return self._units[quantity.name][1] * self._milp.variables[quantity]

    def _by_run(
        self, family: str, stages: tuple[str, ...], first: int = 0
    ) -> dict[tuple[str, str], Any]:
        return {
            (name, stage): self._term(Quantity(family, (i, m)))
            for i, name in enumerate(self._source.products)
            for m, stage in enumerate(stages, first)
        }


def formulate(problem: CyclicProblem) -> CyclicModel:
    return CyclicModel(problem)


def _box_without_demand(plant: Line) -> CycleBox:
    """For a plant whose own bounds conflict: a box over which the rows show the conflict."""
    shortest = min(plant.shortest_cycle, plant.longest_cycle)
    unloaded = replace(plant, demand=0 * plant.demand, transition_time=0 * plant.transition_time)
    box = CycleRelaxation(replace(unloaded, shortest_cycle=shortest)).whole()
    assert box is not None
    return box
