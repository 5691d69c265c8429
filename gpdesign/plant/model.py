"""The base of every design kind's CVXPY model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, Self

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.checking import checked
from gpdesign.core.kinds import P, R
from gpdesign.core.monitor import Monitor
from gpdesign.core.paths import leaves
from gpdesign.core.register import options_for
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.verify import Values, broken_constraints, domain_faults, require_none
from gpdesign.plant.start import whole_batch_start


class Quantity(NamedTuple):
    """A decision: a variable's element, with rising functions to the user's units and back."""

    variable: cp.Variable
    place: int
    convert: Callable[[float], float] = float
    revert: Callable[[float], float] = float


class DesignModel(ABC, Generic[P, R]):
    """A plant as a CVXPY problem. The objective is `problem`'s, with `reward` in its favour."""

    plant: P
    problem: cp.Problem
    reward: cp.Expression | float = 0.0
    _added: tuple[cp.Constraint, ...] = ()
    _watched: Mapping[int, cp.Variable] = MappingProxyType({})
    """The variables of the added constraints, by id."""
    _tidies = True
    """Whether results are for a reader. A sweep checks each one, and keeps a few figures."""

    def with_constraints(self, *constraints: cp.Constraint | Iterable[cp.Constraint]) -> Self:
        """A copy that also has these constraints, written in this model's variables."""
        added = [
            each
            for given in constraints
            for each in ([given] if isinstance(given, cp.Constraint) else given)
        ]
        twin = self._extended(added)
        twin._added = (*self._added, *added)
        twin._watched = {each.id: each for rule in twin._added for each in rule.variables()}
        return twin

    def solve(self, **options: Any) -> R:
        """Solve on the engine, with the options of `gpdesign.solve`, to a checked result."""
        with Monitor(options_for(self.plant, **options)) as monitor:
            result = checked(self.plant, self._run(monitor))
        return result.model_copy(update={"notes": (*result.notes, *self._notes_on(result))})

    # What follows is for the library's own use.

    def _run(self, monitor: Monitor) -> R:
        return self._obedient_result(self.plant, *self._solved(monitor), monitor)

    def _obedient_result(
        self, plant: P, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> R:
        """The result, once the figures that it reports are seen to keep the added constraints."""
        result = self._result(plant, compiled, outcome, monitor)
        if self._added and outcome.x is not None:
            values = self._reported(result, self._values(compiled, outcome.x))
            require_none(self._broken(values, compiled), "an added constraint")
        return result

    def _solved(self, monitor: Monitor) -> tuple[Compiled, Outcome]:
        """A kind whose `problem` is only a relaxation solves a series of them instead."""
        compiled = self._compile()
        program = self._program(compiled, monitor.options.relax)
        return compiled, self._search(self.plant, compiled, program, monitor)

    def _extended(self, constraints: Iterable[cp.Constraint]) -> Self:
        """A copy with more constraints of the library's own."""
        twin = copy.copy(self)
        twin.problem = cp.Problem(self.problem.objective, [*self.problem.constraints, *constraints])
        return twin

    def _values(self, compiled: Compiled, x: Floats) -> dict[int, Floats]:
        return {each.id: compiled.values(each, x) for each in self.problem.variables()}

    def _reported(self, result: R, values: dict[int, Floats]) -> Values:
        """The values, with the result's own figure for each that it reports."""
        wanted = {p: each for p, each in self._quantities().items() if each.variable.id in values}
        tables = {path.partition(".")[0] for path in wanted}
        figures = dict(leaves(result.model_dump(mode="json", include=tables)))
        for path, quantity in wanted.items():
            if path in figures:
                values[quantity.variable.id].flat[quantity.place] = quantity.revert(figures[path])
        return values

    def _broken(self, values: Values, compiled: Compiled) -> Iterator[str]:
        yield from broken_constraints(self._added, values, compiled.logarithmic)
        yield from domain_faults((), self._added, values)

    def _as_far_as_allowed(
        self,
        compiled: Compiled,
        x: Floats,
        solved: Floats,
        best: Floats,
        assign: Callable[[Floats], Values],
    ) -> Floats:
        """Figures that cost nothing to improve, such as a cycle time with hours to spare.

        Each goes from where it was `solved` to its `best`, unless an added constraint needs it
        where it is. `assign` gives the variables' values for any such figures.
        """
        values, figures = self._values(compiled, x), solved.copy()
        differing = np.flatnonzero(best != solved)
        for places in (differing, *differing[:, None]):
            tried = figures.copy()
            tried[places] = best[places]
            if (tried != figures).any() and not any(
                self._broken({**values, **assign(tried)}, compiled)
            ):
                figures = tried
        return figures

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
        plant: P,
        compiled: Compiled,
        program: Program,
        monitor: Monitor,
        like: Outcome | None = None,
    ) -> Outcome:
        """Solve the program that `_program` gave for `plant`. A kind may know a faster way."""
        start = None
        if not like and (batches := self._batch_counts()) is not None:
            columns = compiled.columns(batches), compiled.columns(self._unit_counts()[0])
            start = whole_batch_start(program, *columns, monitor)
        return search(program, monitor, start, like)

    def _batch_counts(self) -> cp.Variable | None:
        """The numbers of batches, if they are whole."""
        return None

    def _best_designs(
        self, wanted: int, monitor: Monitor, is_thorough: bool
    ) -> Iterable[tuple[R, bool]] | None:
        """As `KindHooks.best_designs`, under the added constraints."""
        return None

    def _notes_on(self, result: R) -> Iterable[str]:
        """What a reader should be warned of, such as a fiction that a design rests on."""
        return ()

    def _unit_counts(self) -> Sequence[cp.Variable]:
        """The variables that `relax` makes continuous."""
        return ()

    def _quantities(self) -> Mapping[str, Quantity]:
        """Each decision, by its path in a result."""
        return {}

    @abstractmethod
    def _result(self, plant: P, compiled: Compiled, outcome: Outcome, monitor: Monitor) -> R:
        """The result for `plant`: this model's own, or one with other parameter values."""
