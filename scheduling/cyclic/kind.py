"""Registers `cyclic` with gpdesign."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gpdesign.core.errors import Fault
from gpdesign.core.kinds import Kind, Model, Setting
from gpdesign.core.monitor import Monitor
from gpdesign.core.outputs import Output
from scheduling.cyclic.check import check
from scheduling.cyclic.outputs import outputs
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


class CyclicKind(Kind[CyclicProblem, CyclicSchedule]):
    name, problem, result = "cyclic", CyclicProblem, CyclicSchedule
    methods = "global", "local", "milp"
    settings = (Setting("sequence", _names, "fix the order of the products, as in A,C,B"),)

    def solver(self) -> Callable[[CyclicProblem, Monitor], CyclicSchedule]:
        from scheduling.cyclic.solve import solve

        return solve

    def check(self, problem: CyclicProblem, result: CyclicSchedule) -> Iterable[Fault]:
        return check(problem, result)

    def formulate(self, problem: CyclicProblem, **settings: Any) -> Model:
        from scheduling.cyclic.model import formulate

        return formulate(problem, **settings)

    def outputs(self, problem: CyclicProblem) -> Iterable[Output]:
        return outputs(problem)

    def plots(self) -> Mapping[str, Any]:
        from scheduling.cyclic.plot import PLOTS

        return PLOTS


KIND = CyclicKind()
