"""A state-task network: materials, tasks, the units that run them, and what limits those."""

from collections.abc import Iterator

from gpdesign.core.errors import Fault
from scheduling.network.records.equipment import (
    Material,
    SharedTank,
    Task,
    TaskUnit,
    Utility,
    UtilityUse,
)
from scheduling.network.records.faults import problem_faults
from scheduling.network.records.network import Network
from scheduling.network.records.slips import likely_slips
from scheduling.network.result import NetworkSchedule

__all__ = ["Material", "NetworkProblem", "SharedTank", "Task", "TaskUnit", "Utility", "UtilityUse"]


class NetworkProblem(Network):
    """Which batch to run where, when and how large, for most profit or least makespan."""

    has_calendar = True

    def _result_type(self) -> type[NetworkSchedule]:
        return NetworkSchedule

    def _faults(self) -> Iterator[Fault]:
        return problem_faults(self)

    def _slips(self) -> Iterator[Fault]:
        return likely_slips(self)
