"""What a sweep keeps of a cyclic schedule."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter

from gpdesign.core.outputs import Output
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule


def outputs(problem: CyclicProblem) -> Iterator[Output]:
    first = next(iter(problem.products))
    for name in problem.products:
        yield Output(f"products.{name}.position", partial(_position, first, name), is_count=True)
    yield Output("cycle_time", attrgetter("cycle_time"))
    last = list(problem.stages)[-1]
    for name in problem.products:
        yield Output(f"products.{name}.amount", partial(_amount, name, last))


def _position(first: str, name: str, schedule: CyclicSchedule) -> int:
    """A cycle has no beginning, so the count starts at 1 with the file's first product."""
    order = schedule.sequence or ()
    return (order.index(name) - order.index(first)) % len(order) + 1


def _amount(name: str, stage: str, schedule: CyclicSchedule) -> float:
    runs = schedule.runs or ()
    return sum(run.amount for run in runs if (run.product, run.stage) == (name, stage))
