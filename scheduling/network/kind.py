"""Registers `network` with gpdesign."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gpdesign.core.errors import Fault
from gpdesign.core.kinds import Kind, Model, Setting
from gpdesign.core.monitor import Monitor
from gpdesign.core.outputs import Output
from scheduling.network.check import check
from scheduling.network.outputs import outputs
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import NetworkSchedule


class NetworkKind(Kind[NetworkProblem, NetworkSchedule]):
    name, problem, result = "network", NetworkProblem, NetworkSchedule
    methods = "search", "events", "ending-events", "discrete"
    settings = (
        Setting("events", int, "the number of events, for the two event methods"),
        Setting("step", float, "the step of the grid, for the discrete method"),
        Setting("start", str, "a saved schedule of a network, for the search to improve"),
        Setting("write_model", str, "export the MILP to this .mps or .lp file first"),
    )

    def solver(self) -> Callable[[NetworkProblem, Monitor], NetworkSchedule]:
        from scheduling.network.solve import solve

        return solve

    def check(self, problem: NetworkProblem, result: NetworkSchedule) -> Iterable[Fault]:
        return check(problem, result)

    def formulate(self, problem: NetworkProblem, **settings: Any) -> Model:
        from scheduling.network.model import formulate

        return formulate(problem, **settings)

    def outputs(self, problem: NetworkProblem) -> Iterable[Output]:
        return outputs(problem)

    def plots(self) -> Mapping[str, Any]:
        from scheduling.network.plot import PLOTS

        return PLOTS


KIND = NetworkKind()
