"""The base of every design kind's CVXPY model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import cvxpy as cp
import numpy as np

from gpdesign.api import checked, options_for
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.engine.compile import compile_problem
from gpdesign.engine.compiled import Compiled
from gpdesign.engine.program import Program
from gpdesign.engine.search import Outcome, search
from gpdesign.engine.verify import broken_constraints


class DesignModel(ABC):
    """A plant as a CVXPY problem. The objective is `problem`'s, with `reward` in its favour."""

    plant: Problem
    problem: cp.Problem
    reward: cp.Expression | float = 0.0
    _added: tuple[cp.Constraint, ...] = ()

    def with_constraints(self, *constraints: cp.Constraint | Iterable[cp.Constraint]) -> Self:
        """A copy that also has these constraints, written in this model's variables."""
        added = [
            each
            for given in constraints
            for each in ([given] if isinstance(given, cp.Constraint) else given)
        ]
        twin = copy.copy(self)
        twin.problem = cp.Problem(self.problem.objective, [*self.problem.constraints, *added])
        twin._added = (*self._added, *added)
        return twin

    def solve(self, **options: Any) -> Any:
        """Solve on the engine, with the options of `gpdesign.solve`, to a checked result."""
        with Monitor(options_for(self.plant, **options)) as monitor:
            return checked(self.plant, self._run(monitor))

    # What follows is for the library's own use.

    def _run(self, monitor: Monitor) -> Result:
        compiled = self._compile()
        program = self._program(compiled, monitor.options.relax)
        outcome = self._search(self.plant, compiled, program, monitor)
        if self._added and outcome.x is not None:
            values = {
                each.id: compiled.values(each, outcome.x) for each in self.problem.variables()
            }
            if faults := list(broken_constraints(self._added, values, compiled.logarithmic)):
                raise CheckError(f"the solution failed its check: {'; '.join(faults[:5])}")
        return self._result(self.plant, compiled, outcome, monitor)

    def _compile(self, generated: Sequence[Floats] = ()) -> Compiled:
        return compile_problem(self.problem, reward=self.reward, generated=generated)

    def _program(
        self, compiled: Compiled, relax: bool, parameter_values: Floats | None = None
    ) -> Program:
        program = compiled.program(parameter_values)
        if not relax:
            return program
        counts = [compiled.columns(variable) for variable in self._unit_counts()]
        return program.relaxed(np.concatenate([np.zeros(0, np.intp), *counts]))

    def _search(
        self,
        plant: Any,
        compiled: Compiled,
        program: Program,
        monitor: Monitor,
        like: Outcome | None = None,
    ) -> Outcome:
        """Solve the program that `_program` gave for `plant`. A kind may know a faster way."""
        return search(program, monitor, like=like)

    @abstractmethod
    def _unit_counts(self) -> Sequence[cp.Variable]:
        """The variables that `relax` makes continuous."""

    def _quantities(self) -> Mapping[str, tuple[cp.Variable, int]]:
        """By its path in a result, each decision's variable and flat position."""
        return {}

    def _parameters(self) -> Mapping[str, tuple[cp.Parameter, int]]:
        """By its path in the plant, each input that enters the model only as a parameter."""
        return {}

    @abstractmethod
    def _result(self, plant: Any, compiled: Compiled, outcome: Outcome, monitor: Monitor) -> Result:
        """The result for `plant`: this model's own, or one with other parameter values."""
