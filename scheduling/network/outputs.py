"""What a sweep keeps of a network's schedule.

Many schedules are often equally good, so none of these is a count whose switches are worth finding.
"""

from collections.abc import Iterator
from functools import partial

from gpdesign.core.outputs import Output
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import NetworkSchedule


def outputs(problem: NetworkProblem) -> Iterator[Output]:
    for name in problem.tasks:
        yield Output(f"tasks.{name}.batches", partial(_batches, name))
        yield Output(f"tasks.{name}.amount", partial(_amount, name))


def _batches(task: str, schedule: NetworkSchedule) -> int:
    return sum(batch.task == task for batch in schedule.batches or ())


def _amount(task: str, schedule: NetworkSchedule) -> float:
    return sum((batch.size for batch in schedule.batches or () if batch.task == task), 0.0)
