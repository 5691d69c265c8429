"""From runs in a plant's units to a whole schedule in the user's, with its past."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence

from scheduling.network.plant import Plant, Run
from scheduling.network.replay import Replay
from scheduling.network.result import Batch, Changeover
from scheduling.network.sizes import ROUNDING


def replayed(
    plant: Plant, runs: Sequence[Run], leaves: Mapping[int, float] | None = None
) -> Replay:
    """The replay of the plant's past and these runs.

    A batch of `plant.running` that is not among the runs is released as soon as it can be. `leaves`
    gives times by `Order.place`; an order without one leaves as soon as the stock allows.
    """
    past, leaves = plant.past, leaves or {}
    underway = {
        run.operation.unit: run for run in (*plant.running, *runs) if run.operation.underway
    }
    runs = sorted((run for run in runs if not run.operation.underway), key=lambda run: run.start)
    clock = _clock(plant, [*underway.values(), *runs], list(leaves.values()))
    releases = {unit: clock(run.release) for unit, run in underway.items()}
    old: list[Batch] = []
    for batch in sorted(past.batches, key=lambda batch: -batch.start):
        release = releases.pop(batch.unit, batch.release)
        old.append(batch.model_copy(update={"release": max(release, batch.end)}))
    batches = [*reversed(old), *_batches(runs, clock)]
    times = {place: clock(time) for place, time in leaves.items()}
    washes = [*past.changeovers, *_washes(plant, runs, clock)]
    releases, times = {**past.releases, **releases}, {**past.leaves, **times}
    return Replay(plant.problem, batches, releases, washes, times, not_before=past.now)


def as_batches(plant: Plant, runs: Sequence[Run]) -> list[Batch]:
    """The runs that start, in the user's units and in order."""
    runs = [run for run in runs if not run.operation.underway]
    return _batches(runs, _clock(plant, runs, []))


def _batches(runs: Sequence[Run], clock: Callable[[float], float]) -> list[Batch]:
    batches = [
        Batch(
            task=run.operation.task,
            unit=run.operation.unit,
            start=clock(run.start),
            end=clock(_end(run)),
            release=clock(max(run.release, _end(run))),
            size=_rounded(run.size * run.operation.size_unit),
        )
        for run in runs
    ]
    return sorted(batches, key=lambda batch: (batch.start, batch.release))


def _end(run: Run) -> float:
    """It follows from the start and size, but work that stops just at a pause may end after it."""
    end = run.operation.after(run.start, run.operation.duration(run.size))
    for begin, stop in run.operation.pauses:
        if abs(end - begin) <= 100 * ROUNDING * stop and run.end >= stop * (1 - 100 * ROUNDING):
            return stop
    return end


def _washes(plant: Plant, runs: Sequence[Run], clock: Callable[[float], float]) -> list[Changeover]:
    """The changeovers whose start is stated, or would otherwise fall in the past."""
    last = {unit: opening.task for unit, opening in plant.openings.items()}
    last |= {run.operation.unit: run.operation.task for run in plant.running}
    idle, washes = dict(plant.openings), []
    for run in runs:
        unit, task, wash = run.operation.unit, run.operation.task, run.wash
        if opening := idle.pop(unit, None):
            begun = opening.wash_for(task) is not None
            wash = None if begun else max(wash or 0.0, plant.now)
        if wash is not None and unit in last and plant.washes[unit]:
            start = clock(wash)
            end = start + plant.problem.changeover(unit, last[unit], task)
            washes.append(
                Changeover(unit=unit, before=last[unit], after=task, start=start, end=end)
            )
        last[unit] = task
    return washes


def _clock(plant: Plant, runs: Sequence[Run], others: list[float]) -> Callable[[float], float]:
    """Gives the user's time. Times that differ only by rounding come out equal."""
    times = [time for run in runs for time in (run.start, _end(run), run.release, run.wash or 0.0)]
    times = sorted({plant.now, *times, *others})
    crumb, instants = ROUNDING * times[-1], [plant.now]
    for time in times:
        if time > instants[-1] + crumb:
            instants.append(time)

    def clock(time: float) -> float:
        instant = instants[min(bisect_left(instants, time - crumb), len(instants) - 1)]
        if instant == plant.now:
            return plant.past.now
        return min(_rounded(instant * plant.time_unit), plant.problem.horizon)

    return clock


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")
