"""A study of a user's own CVXPY problem, whose inputs are its parameters."""

import hashlib
import pickle
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.analysis.elements import element_names
from gpdesign.analysis.sweeps.proofs import Neighbour, solve_near
from gpdesign.analysis.sweeps.study import Answer, PointSolver, SweepStudy, verdict_cells
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import search, solver_name
from gpdesign.engine.solution import attainment_notes, checked_outcome


class ProgramStudy(SweepStudy):
    kind = "cvxpy"
    objective_name = "objective"

    def __init__(
        self,
        problem: cp.Problem,
        integers: Iterable[cp.Variable] = (),
        reward: cp.Expression | float = 0.0,
        gap: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(Options(**options, **({} if gap is None else {"gap": gap})))
        solver_name(self.options.solver)
        if self.options.method:
            raise InputError([Fault("method", "applies to plants, not to a CVXPY problem")])
        # Each solver gets a copy of its own, so that the user's parameters never change.
        bare = cp.Problem(problem.objective, problem.constraints)
        self._pickled = pickle.dumps((bare, list(integers), reward))
        copy = _Copy(self._pickled)
        self._inputs = copy.inputs
        self.outputs = tuple(name for each in problem.variables() for name in _names(each))
        self.counts = tuple(name for each in copy.discrete() for name in _names(each))
        copy.compiled  # noqa: B018 - a model that the engine cannot read is refused at once.

    @property
    def inputs(self) -> Mapping[str, float | None]:
        return self._inputs

    def input_at(self, path: str) -> tuple[str, float | None]:
        # CVXPY prints an element of a matrix with a space after the comma.
        for name in (path, path.replace(", ", ",")):
            if name in self.inputs:
                return name, self.inputs[name]
        if first := next((name for name in self.inputs if name.startswith(f"{path}[")), None):
            raise InputError([Fault(path, f"is an array; name {first}, or all: {path}[*]")])
        raise InputError([Fault(path, unknown_name("parameter", path, self.inputs))])

    def identity(self) -> Any:
        copy = _Copy(self._pickled)
        parts = [copy.problem.objective, *copy.problem.constraints, copy.gain]
        return [outline(part) for part in parts], self.inputs, self.counts

    def solver(self, options: Options) -> PointSolver:
        copy = _Copy(self._pickled)
        copy.compiled  # noqa: B018 - before any point has changed a parameter.
        return lambda changes, near: copy.solve(changes, near, Monitor(options))


class _Copy:
    """A private copy of the problem, whose parameters are set anew for each point."""

    def __init__(self, pickled: bytes) -> None:
        self.problem, self._integers, self._reward = pickle.loads(pickled)
        self.gain = cp.Expression.cast_to_const(self._reward)
        found = (*self.problem.parameters(), *self.gain.parameters())
        self._parameters = list({each.id: each for each in found}.values())
        self.inputs: dict[str, float | None] = {}
        for parameter in self._parameters:
            is_set, names = parameter.value is not None, _names(parameter)
            if names[0] in self.inputs:
                raise InputError([Fault(parameter.name(), "names two parameters; rename one")])
            values = np.ravel(parameter.value).astype(float).tolist() if is_set else None
            self.inputs.update(zip(names, values or [None] * len(names), strict=True))
            if not is_set:
                parameter.save_value(np.ones(parameter.shape))

    @cached_property
    def compiled(self) -> Compiled:
        return self._compile()

    def _compile(self) -> Compiled:
        return compile_problem(self.problem, integers=self._integers, reward=self._reward)

    def discrete(self) -> Iterator[cp.Variable]:
        sets = (each for each in self.problem.constraints if isinstance(each, cp.FiniteSet))
        listed = {each.id for part in (*self._integers, *sets) for each in part.variables()}
        for variable in self.problem.variables():
            attributes = variable.attributes
            if variable.id in listed or attributes["integer"] or attributes["boolean"]:
                yield variable

    def solve(
        self, changes: Mapping[str, float], near: Neighbour | None, monitor: Monitor
    ) -> Answer:
        compiled, relax = self.compiled, monitor.options.relax
        values = self._bind(changes)
        if values is None:
            compiled, near = self._compile(), None
        program = compiled.program(values)
        program = program.relaxed() if relax else program
        outcome, near = solve_near(program, monitor, near, partial(search, program, monitor, None))
        whole = None if relax else self._integers
        outcome, found = checked_outcome(
            self.problem, self._reward, whole, compiled, program, outcome, monitor
        )
        cells = verdict_cells(outcome.verdict(monitor))
        for each in self.problem.variables() if found else ():
            cells.update(zip(_names(each), found[each.id].ravel().tolist(), strict=True))
        if notes := attainment_notes(program, outcome, monitor):
            cells["message"] = " ".join(notes)
        return cells, None if values is None else near

    def _bind(self, changes: Mapping[str, float]) -> Any:
        """Set the parameters. Gives the compiled model's values, or None if it cannot take them."""
        given, values = self.inputs | dict(changes), self.compiled.parameter_values.copy()
        can_reuse = True
        for parameter in self._parameters:
            names = _names(parameter)
            if unset := [name for name in names if given[name] is None]:
                raise InputError([Fault(unset[0], "has no value; set one or vary it")])
            flat = np.array([given[name] for name in names])
            try:
                parameter.value = flat.reshape(parameter.shape)
            except ValueError as error:
                varied = next((name for name in names if name in changes), names[0])
                raise InputError([Fault(varied, str(error))]) from None
            if (slots := self.compiled.slots(parameter)) is not None and flat.min() > 0:
                values[slots] = flat
            elif any(name in changes for name in names):
                can_reuse = False
        return values if can_reuse else None


def _names(leaf: Any) -> list[str]:
    return list(element_names(leaf.name(), leaf.shape))


def outline(node: Any) -> Any:
    """An expression in full. CVXPY's own printing rounds numbers and cuts long arrays short."""
    if isinstance(node, cp.Constant):
        return outline(node.value)
    if isinstance(node, cp.Variable | cp.Parameter):
        return node.name(), node.shape, outline(sorted(node.attributes.items()))
    if sp.issparse(node) or isinstance(node, np.ndarray):
        dense = node.toarray() if sp.issparse(node) else node
        return dense.shape, hashlib.sha256(dense.tobytes()).hexdigest()
    if isinstance(node, list | tuple):
        return [outline(item) for item in node]
    if not hasattr(node, "args"):
        return str(node)
    # A constraint's only data is its id, which differs from run to run.
    data = None if isinstance(node, cp.Constraint) else node.get_data()
    return type(node).__name__, outline(node.args), outline(data)
