"""The sequencing MILP in PuLP: the relaxation over a box, with whole-number choices."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pulp

from gpdesign.core.arrays import Floats
from gpdesign.solvers.lp import LinearProgram
from scheduling.backends.milp import Answer
from scheduling.cyclic.added.records import Quantity
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.relaxation import CycleRelaxation


class SequencingMilp:
    """`problem` maximises the profit, of which `money` is the plant's unit. `box` bounds it."""

    def __init__(self, relaxation: CycleRelaxation, box: CycleBox, money: float) -> None:
        self._relaxation, self._box = relaxation, box
        self.problem = pulp.LpProblem("cyclic", pulp.LpMaximize)
        self.variables: dict[Quantity, Any] = {}
        v = relaxation.columns
        whole = {*v.apart.flat, *relaxation.whole_columns}
        self.columns = [
            self._variable(quantity, box.low[column], box.high[column], column in whole)
            for column, quantity in enumerate(v.quantities())
        ]
        profit = zip(self.columns, (-money * relaxation.cost).tolist(), strict=True)
        self.problem.setObjective(pulp.lpSum(c * variable for variable, c in profit if c))
        rows = relaxation.rows(box)
        rows.add("demand", (1.0, v.made[:, -1]), low=relaxation.plant.demand)
        lp = rows.program(relaxation.cost, box)
        for name, rule in zip(rows.names(), self._rules(lp), strict=True):
            self.problem += rule, name
        self.follows = self._add_order()
        if relaxation.plant.may_open.sum() > 1:
            self._add_opening()

    def point(self, answer: Answer) -> Floats:
        """A solution of `problem`, by the relaxation's columns."""
        values = np.array([answer.value(variable) for variable in self.columns])
        return values.clip(self._box.low, self._box.high)

    def _variable(self, quantity: Quantity, low: Any, high: Any, whole: bool = False) -> Any:
        bounds = (float(side) if np.isfinite(side) else None for side in (low, high))
        category = pulp.LpInteger if whole else pulp.LpContinuous
        self.variables[quantity] = self.problem.add_variable(quantity.name, *bounds, category)
        return self.variables[quantity]

    def _rules(self, lp: LinearProgram) -> Iterator[Any]:
        terms = [
            entry * self.columns[column]
            for entry, column in zip(lp.entries.tolist(), lp.columns, strict=True)
        ]
        sides = zip(lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True)
        for row, (low, high) in enumerate(sides):
            total = pulp.lpSum(terms[lp.starts[row] : lp.starts[row + 1]])
            yield total == low if low == high else total >= low if low > -np.inf else total <= high

    def _add_order(self) -> Any:
        """Binaries that make each transition all or nothing, and that form a single cycle."""
        v, model, count = self._relaxation.columns, self.problem, self._relaxation.plant.products
        seldom, often = map(float, self._box[v.frequency])
        follows = np.empty((count, count), object)
        for i, j in np.ndindex(count, count):
            most = self._box.high[v.transition[i, j]] > 0
            follows[i, j] = self._variable(Quantity("follows", (i, j)), 0, most, whole=True)
            transition = self.columns[v.transition[i, j]]
            model += transition <= often * follows[i, j], f"transition_below_{i}_{j}"
            model += transition >= seldom * follows[i, j], f"transition_above_{i}_{j}"
        for i in range(count):
            model += pulp.lpSum(follows[i].tolist()) == 1, f"leaves_once_{i}"
            model += pulp.lpSum(follows[:, i].tolist()) == 1, f"enters_once_{i}"
        # Places in the cycle rule out subtours whatever the times (Desrochers and Laporte 1991).
        place = {i: self._variable(Quantity("place", (i,)), 1, count - 1) for i in range(1, count)}
        for i, j in permutations(place, 2):
            steps = (count - 1) * follows[i, j] + (count - 3) * follows[j, i]
            model += place[i] - place[j] + steps <= count - 2, f"no_subtour_{i}_{j}"
        return follows

    def _add_opening(self) -> None:
        model, opens = self.problem, []
        for product, columns in enumerate(self._relaxation.columns.idle):
            opens.append(self._variable(Quantity("opens", (product,)), 0, 1, whole=True))
            for stage, column in enumerate(columns):
                model += self.columns[column] <= opens[-1], f"idle_if_opens_{product}_{stage}"
        model += pulp.lpSum(opens) == 1, "one_opens"
