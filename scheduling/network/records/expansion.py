"""Writes out the two shorthands, `copies` and `repeating_downtime`, for all who read a problem."""

from collections.abc import Mapping
from typing import TypeVar

from gpdesign.core.schema import FrozenDict
from scheduling.network.records.dated import RunningBatch
from scheduling.network.records.network import Network

T = TypeVar("T")
N = TypeVar("N", bound=Network)
Windows = tuple[tuple[float, float], ...]


def expanded(problem: N) -> N:
    """The same problem with every unit and every downtime listed. It is itself, if they are."""
    if not (problem.copies or problem.repeating_downtime):
        return problem

    def for_each_copy(table: Mapping[str, T]) -> FrozenDict[T]:
        return FrozenDict({copy: table[unit] for unit in table for copy in problem.copies_of(unit)})

    running = placed(problem)
    busy = {batch.unit for batch in running}
    # What is said of one copy comes last, and so overrides what is said of all.
    last = dict(sorted(problem.last_task.items(), key=lambda item: item[0] not in problem.copies))
    tasks = {
        name: task.model_copy(update={"units": for_each_copy(task.units)})
        for name, task in problem.tasks.items()
    }
    tables = "changeovers", "changeover_costs", "changeover_utilities", "forbidden"
    return problem.model_copy(
        update={
            **{key: for_each_copy(getattr(problem, key)) for key in tables},
            "tasks": FrozenDict(tasks),
            "downtime": FrozenDict(all_downtime(problem)),
            "running": running,
            "last_task": FrozenDict(
                {unit: task for unit, task in for_each_copy(last).items() if unit not in busy}
            ),
            "copies": FrozenDict(),
            "repeating_downtime": FrozenDict(),
        }
    )


def all_downtime(problem: Network) -> dict[str, Windows]:
    """By unit or copy, its own downtime and that of its kind."""
    listed = list(problem.downtime.items())
    for unit, repeats in problem.repeating_downtime.items():
        listed += [(unit, tuple(repeat.windows(problem.horizon))) for repeat in repeats]
    found: dict[str, Windows] = {}
    for unit, windows in listed:
        for copy in problem.copies_of(unit):
            found[copy] = found.get(copy, ()) + windows
    return found


def placed(problem: Network) -> tuple[RunningBatch, ...]:
    """The running batches, each in a copy of its unit: a free one, where there is one."""
    taken, batches = {batch.unit for batch in problem.running} | set(problem.last_task), []
    for batch in problem.running:
        copies = problem.copies_of(batch.unit)
        unit = next((copy for copy in copies if copy not in taken), copies[0])
        taken.add(unit)
        batches.append(batch.model_copy(update={"unit": unit}))
    return tuple(batches)
