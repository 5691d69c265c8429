"""The sequencing MILP in PuLP: the search's relaxation at its root, with whole-number choices."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import pulp

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.solvers.lp import LinearProgram
from scheduling.backends.milp import Answer, Ending, Milp
from scheduling.cyclic.plant import Line, line_of
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.tours import nearest_tour, opened_by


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
    """`problem` is the PuLP problem. The other attributes are its terms, in the user's units.

    `follows[before, after]` is binary and `frequency` is one over the cycle time. By product and
    stage, `share` is a run's length over the cycle time and `flow` its amount over the cycle time.
    """

    def __init__(self, problem: CyclicProblem) -> None:
        self._names, self._plant = list(problem.products), line_of(problem)
        plant, relaxation = self._plant, CycleRelaxation(self._plant)
        v = self._columns = relaxation.columns
        box = relaxation.whole() or _box_without_demand(plant)
        self.problem = pulp.LpProblem("cyclic", pulp.LpMaximize)
        self._variables = self._add_variables(box)
        profit = zip(self._variables, (-plant.money_unit * relaxation.cost).tolist(), strict=True)
        self.problem.setObjective(pulp.lpSum(c * variable for variable, c in profit if c))
        rows = relaxation.rows(box)
        rows.add("demand", (1.0, v.made[:, -1]), low=plant.demand)
        self._add_rows(rows.names(), rows.program(relaxation.cost, box))
        self.follows = self._add_order(box)
        if problem.free_start:
            self._add_opening()

        self._runs = {
            (name, stage): (i, m)
            for i, name in enumerate(self._names)
            for m, stage in enumerate(problem.stages)
        }
        self.frequency = self._term(v.frequency, 1 / plant.time_unit)
        self.share = {run: self._term(v.length[at], 1.0) for run, at in self._runs.items()}
        self.flow = {
            run: self._term(v.made[at], plant.rate_unit[at[0]]) for run, at in self._runs.items()
        }

    def solve(
        self, *, solver: str | None = None, time_limit: float | None = None, gap: float = 1e-4
    ) -> RelaxedCycle:
        """Solve `problem` as it now stands, with any constraints added to it."""
        with Monitor(Options(solver=solver, time_limit=time_limit, gap=gap)) as monitor:
            answer = Milp(self.problem).solve(monitor, gap=gap)
        if not answer.has_solution:
            return RelaxedCycle(answer.ending, answer.bound)
        v, point = self._columns, self.point(answer)
        tour = nearest_tour(point[v.transition], self._plant.allowed) or ()
        tour = opened_by(tour, int(np.argmax(point[v.idle].sum(axis=1))))
        cycle_time = 1 / answer.value(self.frequency)
        return RelaxedCycle(
            answer.ending,
            answer.bound,
            tuple(self._names[product] for product in tour),
            cycle_time,
            {run: cycle_time * answer.value(term) for run, term in self.share.items()},
            {run: cycle_time * answer.value(term) for run, term in self.flow.items()},
        )

    def point(self, answer: Answer) -> Floats:
        """A solution of `problem`, by the relaxation's columns."""
        return np.array([answer.value(variable) for variable in self._variables])

    def _term(self, column: Any, factor: float) -> Any:
        return float(factor) * self._variables[column]

    def _add_variables(self, box: CycleBox) -> list[Any]:
        whole = set(self._columns.apart.flat)
        return [
            self.problem.add_variable(
                name,
                float(box.low[column]),
                float(box.high[column]),
                pulp.LpInteger if column in whole else pulp.LpContinuous,
            )
            for column, name in enumerate(self._columns.names())
        ]

    def _add_rows(self, names: list[str], lp: LinearProgram) -> None:
        terms = [
            entry * self._variables[column]
            for entry, column in zip(lp.entries.tolist(), lp.columns, strict=True)
        ]
        sides = zip(names, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True)
        for row, (name, low, high) in enumerate(sides):
            total = pulp.lpSum(terms[lp.starts[row] : lp.starts[row + 1]])
            rule = total == low if low == high else total >= low if low > -np.inf else total <= high
            self.problem += rule, name

    def _add_order(self, box: CycleBox) -> dict[tuple[str, str], Any]:
        """Binaries that make each transition all or nothing, and that form a single cycle."""
        v, model, count = self._columns, self.problem, len(self._names)
        seldom, often = map(float, box[v.frequency])
        follows = np.empty((count, count), object)
        for i, j in np.ndindex(count, count):
            most = int(self._plant.allowed[i, j])
            follows[i, j] = model.add_variable(f"follows_{i}_{j}", 0, most, pulp.LpInteger)
            transition = self._variables[v.transition[i, j]]
            model += transition <= often * follows[i, j], f"transition_below_{i}_{j}"
            model += transition >= seldom * follows[i, j], f"transition_above_{i}_{j}"
        for i in range(count):
            model += pulp.lpSum(follows[i].tolist()) == 1, f"leaves_once_{i}"
            model += pulp.lpSum(follows[:, i].tolist()) == 1, f"enters_once_{i}"
        # Places in the cycle rule out subtours whatever the times (Desrochers and Laporte 1991).
        place = {i: model.add_variable(f"place_{i}", 1, count - 1) for i in range(1, count)}
        for i, j in permutations(place, 2):
            steps = (count - 1) * follows[i, j] + (count - 3) * follows[j, i]
            model += place[i] - place[j] + steps <= count - 2, f"no_subtour_{i}_{j}"
        return {(self._names[i], self._names[j]): z for (i, j), z in np.ndenumerate(follows)}

    def _add_opening(self) -> None:
        model, opens = self.problem, []
        for product, columns in enumerate(self._columns.idle):
            opens.append(model.add_variable(f"opens_{product}", 0, 1, pulp.LpInteger))
            for stage, column in enumerate(columns):
                model += self._variables[column] <= opens[-1], f"idle_if_opens_{product}_{stage}"
        model += pulp.lpSum(opens) == 1, "one_opens"


def formulate(problem: CyclicProblem) -> CyclicModel:
    return CyclicModel(problem)


def _box_without_demand(plant: Line) -> CycleBox:
    """For a plant whose own bounds conflict: a box over which the rows show the conflict."""
    shortest = min(plant.shortest_cycle, plant.longest_cycle)
    box = CycleRelaxation(replace(plant, demand=0 * plant.demand, shortest_cycle=shortest)).whole()
    assert box is not None
    return box
