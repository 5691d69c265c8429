"""How a new schedule differs from the old one."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from gpdesign.core.measures.labels import date_text
from gpdesign.core.table import listed
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Batch, Move, NetworkSchedule
from scheduling.network.simulator.shipments import matched_times
from scheduling.network.simulator.trace import TOLERANCE


def moves_between(old: Sequence[Batch], new: Sequence[Batch]) -> list[Move]:
    """In order of time. Batches of one task are alike, so each is paired with the nearest."""
    tasks: dict[str, tuple[list[Batch], list[Batch]]] = defaultdict(lambda: ([], []))
    for side, batches in enumerate((old, new)):
        for batch in batches:
            tasks[batch.task][side].append(batch)
    moves = [move for task, sides in tasks.items() for move in _moves_of(task, *sides)]
    return sorted(moves, key=lambda x: min(t for t in (x.old_start, x.start) if t is not None))


def _moves_of(task: str, old: list[Batch], new: list[Batch]) -> Iterator[Move]:
    for before, after in _take_those_in_place(old, new):
        if not math.isclose(before.size, after.size, rel_tol=TOLERANCE):
            yield Move(task=task, change="resized", **_old(before), **_new(after))
    distances = np.subtract.outer([x.start for x in old], [x.start for x in new]) ** 2
    rows, columns = linear_sum_assignment(distances)
    for row, column in zip(rows, columns, strict=True):
        yield Move(task=task, change="moved", **_old(old[row]), **_new(new[column]))
    for row in set(range(len(old))) - set(rows):
        yield Move(task=task, change="dropped", **_old(old[row]))
    for column in set(range(len(new))) - set(columns):
        yield Move(task=task, change="added", **_new(new[column]))


def _take_those_in_place(old: list[Batch], new: list[Batch]) -> Iterator[tuple[Batch, Batch]]:
    for before in list(old):
        for after in new:
            same_time = math.isclose(before.start, after.start, rel_tol=TOLERANCE)
            if same_time and before.unit == after.unit:
                old.remove(before)
                new.remove(after)
                yield before, after
                break


def _old(batch: Batch) -> dict[str, Any]:
    return {f"old_{key}": value for key, value in _new(batch).items()}


def _new(batch: Batch) -> dict[str, Any]:
    return {"unit": batch.unit, "start": batch.start, "size": batch.size}


def change_notes(problem: NetworkProblem, old: NetworkSchedule, new: NetworkSchedule) -> list[str]:
    """How many batches changed, and which orders are late."""
    counts = Counter(move.change for move in new.moves or ())
    changes = [f"{count:,} {change}" for change, count in sorted(counts.items())]
    planned = len(old.batches or ())
    stay = planned - counts.total() + counts["added"]
    moment = problem.measures.moment(new.now or 0.0) if problem.measures else None
    since = date_text(moment) if moment else f"time {new.now:.8g}"
    summary = f"Rescheduled from {since}. Of {planned:,} batches, {stay:,} stay as they were"
    notes = [f"{summary}; {listed(changes)}." if changes else f"{summary}."]
    were, late = matched_times(problem.orders, old.orders), []
    for place, (order, shipment) in enumerate(zip(problem.orders, new.orders, strict=True)):
        if shipment.lateness:
            before = were.get(place, order.due) - order.due
            was = f" (it was {before:.6g})" * (before > TOLERANCE * order.due)
            late.append(f"{order} by {shipment.lateness:.6g}{was}")
    if problem.orders:
        notes.append(f"Now late: {listed(late, 6)}." if late else "No order is late.")
    return notes
