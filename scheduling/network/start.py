"""Reads a schedule that the user gives the search to begin from."""

from collections.abc import Sequence
from os import PathLike

from gpdesign.core.errors import Fault, InputError
from gpdesign.files.load import load_result
from scheduling.network.check import check
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant, Run
from scheduling.network.replay import Replay
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.simulator.trace import TOLERANCE


def read_start(start: object) -> NetworkSchedule:
    if isinstance(start, str | PathLike):
        start = load_result(start, NetworkSchedule)
    if not isinstance(start, NetworkSchedule):
        message = f"must be a NetworkSchedule or its JSON file, not {start!r:.60}"
        raise InputError([Fault("start", message)])
    if start.batches is None:
        raise InputError([Fault("start", f"has no batches; its status is {start.status}")])
    return start


def offer_start(best: Incumbent, start: NetworkSchedule) -> None:
    """Make it the best schedule if it keeps the rules, and otherwise note the first it breaks."""
    plant = best.plant
    figures = dict.fromkeys(("objective", "bound"))  # Prices may have changed since.
    if fault := next(check(plant.given, start.model_copy(update=figures)), None):
        best.notes.append(f"The start breaks a rule, so it was only a guide. {fault}.")
        return
    replay, unit = Replay.of(plant.given, start), plant.time_unit
    washes = {replay.batches[x.place]: x.changeover[0] / unit for x in replay.successions}
    runs = [
        run._replace(wash=washes.get(batch) if plant.washes[batch.unit] else None)
        for batch in replay.batches
        for run in as_runs(plant, [batch])
    ]
    releases = {batch.unit: batch.release / unit for batch in replay.running}
    runs += [run._replace(release=releases[run.operation.unit]) for run in plant.running]
    best.offer_runs(runs, {place: time / unit for place, time in enumerate(replay.leaves)})


def as_runs(plant: Plant, batches: Sequence[Batch]) -> list[Run]:
    """Those of the batches that the plant could still run at some time, in its units."""
    runs, unit = [], plant.time_unit
    for batch in batches:
        for operation in plant.units.get(batch.unit, ()):
            size, least, most = batch.size / operation.size_unit, operation.least, operation.most
            if operation.task == batch.task and least * (1 - TOLERANCE) <= size <= most * (
                1 + TOLERANCE
            ):
                times = batch.start / unit, batch.end / unit, batch.release / unit
                runs.append(Run(operation, *times, min(max(size, least), most)))
    return runs
