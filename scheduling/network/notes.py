"""What a planner should be told about a schedule that keeps every rule."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from gpdesign.core.table import listed
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.result import Batch

_TOKEN_SHARE = 0.01
"""A batch of no more than this share of `max_batch` is a token."""


def token_notes(problem: NetworkProblem, replay: Replay) -> list[str]:
    """Names the `min_batch` to raise wherever a token batch dodges a changeover."""
    kinds = {copy: unit for unit in problem.units for copy in problem.copies_of(unit)}
    dodges = list(_dodges(replay))
    counts = Counter((batch.task, kinds[batch.unit]) for batch, _ in dodges)
    notes = []
    for batch, dodged in dodges:
        if count := counts.pop((batch.task, kinds[batch.unit]), 0):
            others = f", as {count - 1} more like it do" * (count > 1)
            notes.append(
                f"A token batch of {batch.task} on {batch.unit} at time {batch.start:.6g}, of size "
                f"{batch.size:.3g}, dodges {dodged}{others}. If the plant cannot run one, set "
                f"tasks.{batch.task}.units.{kinds[batch.unit]}.min_batch."
            )
    return notes


def pause_notes(replay: Replay) -> list[str]:
    """Names the batches that are done just as downtime begins, and count as ending after it."""
    late = [
        f"{batch.task} on {batch.unit} at time {batch.start:.6g}"
        for batch in replay.batches
        if (spans := replay.working(batch)) and spans[-1][1] < batch.end - replay.moment
    ]
    what = "Done just as downtime begins, and left in the unit to be finished off after it"
    return [f"{what}: {listed(late, 5)}."] if late else []


def _dodges(replay: Replay) -> Iterator[tuple[Batch, str]]:
    """Each token batch that lies between two others, with what those would otherwise need."""
    problem, last = replay.problem, dict(replay.problem.last_task)
    last |= {batch.unit: batch.task for batch in replay.running}
    tokens: dict[str, list[Batch]] = defaultdict(list)
    for batch in sorted(replay.batches, key=lambda batch: batch.start):
        unit, way = batch.unit, problem.tasks[batch.task].units[batch.unit]
        if not way.min_batch and batch.size <= _TOKEN_SHARE * way.max_batch:
            tokens[unit].append(batch)
            continue
        between = tokens.pop(unit, [])
        if between and unit in last and (dodged := _direct(problem, unit, last[unit], batch.task)):
            yield from ((token, dodged) for token in between)
        last[unit] = batch.task


def _direct(problem: NetworkProblem, unit: str, before: str, after: str) -> str | None:
    if after in problem.forbidden.get(unit, {}).get(before, ()):
        return f"the ban on {after} after {before}"
    cost = problem.changeover_costs.get(unit, {}).get(before, {}).get(after)
    if cost or problem.changeover(unit, before, after):
        return f"the changeover from {before} to {after}"
    return None
