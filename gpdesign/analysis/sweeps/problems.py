"""A study of a problem of any kind, solved afresh at each point."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from gpdesign.analysis.sweeps.study import Cells, PointSolver, SweepStudy, verdict_cells
from gpdesign.core.checking import checked
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.outputs import Output
from gpdesign.core.paths import leaves, locate
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of, options_for
from gpdesign.core.result import Result
from gpdesign.core.shapes import keys_of, numbers_in


class ProblemStudy(SweepStudy):
    problem: Problem
    probe_gap = 1.0
    """A schedule is dear to prove, so its switches are located at the sweep's own gap."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        super().__init__(options_for(problem, **options))
        kind = kind_of(problem)
        self.problem, self.kind = problem, kind.name
        name = getattr(problem, "objective", None) or kind.result.objective_name
        self.objective_name = "relaxed " * self.options.relax + str(name)
        outputs = self.readers()
        self.outputs = tuple(output.name for output in outputs)
        self.counts = tuple(output.name for output in outputs if output.is_count)

    def readers(self) -> list[Output]:
        """Counts first."""
        return sorted(self._outputs(), key=lambda output: not output.is_count)

    def _outputs(self) -> Iterable[Output]:
        return kind_of(self.problem).outputs(self.problem)

    @cached_property
    def inputs(self) -> Mapping[str, float]:
        return self.problem.inputs()

    @cached_property
    def unset(self) -> Sequence[str]:
        numbers = (re.escape(path) for path, _ in numbers_in(keys_of(type(self.problem))))
        is_number = re.compile("|".join(numbers).replace(r"\*", ".+"), re.DOTALL).fullmatch
        given = leaves(self.problem.model_dump(mode="json"))
        return [path for path, value in given if value is None and is_number(path)]

    def input_at(self, path: str) -> tuple[str, float | None]:
        if path in self.inputs:
            return path, self.inputs[path]
        data = self.problem.model_dump(mode="json")
        container, key = locate(data, path)
        if container[key] is None:
            return path, None
        # A list item has two paths: by its name and by its position.
        for usual, value in self.problem.inputs().items():
            if value == container[key]:
                other, other_key = locate(data, usual)
                if other is container and other_key == key:
                    return usual, value
        below = next((each for each in self.inputs if each.startswith(f"{path}.")), None)
        hint = f"; name one, such as {below}, or all: {path}.*" if below else ""
        raise InputError([Fault(path, f"is not a number{hint}")])

    def identity(self) -> Any:
        # Without defaults, so that a key added to the library later changes nothing.
        data = self.problem.model_dump(mode="json", exclude_defaults=True, exclude={"measures"})
        return self.kind, data

    def solver(self, options: Options) -> PointSolver:
        solve, outputs = kind_of(self.problem).solver(), self.readers()

        def cells_at(changes: Mapping[str, float]) -> Cells:
            problem = self.problem.replace(changes)
            return cells_of(problem, solve(problem, Monitor(options)), outputs)

        return lambda changes, _: (cells_at(changes), None)


def cells_of(problem: Problem, result: Result, outputs: Iterable[Output]) -> Cells:
    """A row's part from a result, once that has passed the independent check."""
    cells = verdict_cells(vars(checked(problem, result)))
    if result.has_solution:
        cells |= {output.name: output.read(result) for output in outputs}
    return cells
