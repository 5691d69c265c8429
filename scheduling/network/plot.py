"""Pictures of a schedule of batches, all on one time axis."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from matplotlib.axes import Axes

from gpdesign.report import drawing
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Batch, Level, NetworkSchedule

_PAUSES: dict[str, drawing.Style] = {
    "waiting in the unit": {"facecolor": "white", "edgecolor": drawing.GREY, "hatch": "...."},
    "changeover": drawing.CHANGEOVER,
    "downtime": {"facecolor": "#52606d", "edgecolor": drawing.INK},
}


def plot_gantt(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    run = {batch.task for batch in schedule.batches or ()}
    fills, pauses = drawing.colours(task for task in problem.tasks if task in run), {}
    batches = sorted(schedule.batches or (), key=lambda batch: batch.start)
    for row, unit in enumerate(problem.units):
        own = [batch for batch in batches if batch.unit == unit]
        for task in dict.fromkeys(batch.task for batch in own):
            spans = [(batch.start, batch.end) for batch in own if batch.task == task]
            drawing.bars(ax, row, spans, drawing.solid(fills[task]))
        for batch in own:
            size = drawing.rounded(batch.size)
            # Where colours repeat, only the name tells the task.
            last = size if len(fills) <= drawing.MOST_COLOURS else batch.task
            drawing.label_bar(ax, row, batch.start, batch.end, f"{batch.task} ({size})", last)
        for (name, style), spans in zip(_PAUSES.items(), _pauses(problem, unit, own), strict=True):
            if drawing.bars(ax, row, spans, style):
                pauses[name] = style
    drawing.frame(ax, "Batches, with their sizes", "time")
    drawing.name_rows(ax, problem.units)
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, _right_edge(problem, schedule))
    named = fills if len(fills) <= 2 * drawing.MOST_COLOURS else {}
    # A space keeps a task apart from a pause of the same name.
    if entries := {f"{task} ": drawing.solid(fill) for task, fill in named.items()} | pauses:
        drawing.legend(ax, entries)


def _pauses(
    problem: NetworkProblem, unit: str, batches: Sequence[Batch]
) -> Iterator[list[tuple[float, float]]]:
    yield [(b.end, b.release) for b in batches if b.release - b.end > 1e-6 * b.release]
    yield [
        (before.release, before.release + problem.changeover(unit, before.task, after.task))
        for before, after in pairwise(batches)
    ]
    yield list(problem.downtime.get(unit, ()))


def _right_edge(problem: NetworkProblem, schedule: NetworkSchedule) -> float:
    """A little past the end, so that the last transfers show."""
    last = max((batch.release for batch in schedule.batches or ()), default=0.0)
    return 1.02 * (last if last and problem.objective == "makespan" else problem.horizon)


def plot_stocks(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    limits = {name: _capacity(problem, name) for name in problem.materials}
    lanes = _lanes(schedule.stocks, limits, _right_edge(problem, schedule), "#b8d4f0")
    drawing.frame(ax, "Stocks", "time")
    drawing.profiles(ax, lanes, "capacity")
    ax.set_xlim(0, _right_edge(problem, schedule))


def _capacity(problem: NetworkProblem, material: str) -> float | None:
    tanks = [tank.capacity for tank in problem.tanks.values() if material in tank.materials]
    limits = [problem.materials[material].capacity, sum(tanks) if tanks else None]
    return min((limit for limit in limits if limit is not None), default=None)


def plot_utilities(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    limits = {name: x.limits[0][1] if x.limit else None for name, x in problem.utilities.items()}
    lanes = _lanes(schedule.utilities, limits, _right_edge(problem, schedule), "#fbd3a4")
    drawing.frame(ax, "Utilities", "time")
    drawing.profiles(ax, lanes, "limit")
    ax.set_xlim(0, _right_edge(problem, schedule))


Profiles = Mapping[str, Sequence[Level]] | None


def _in_use(profiles: Profiles) -> dict[str, Sequence[Level]]:
    return {name: ups for name, ups in (profiles or {}).items() if any(up.amount for up in ups)}


def _lanes(
    profiles: Profiles, limits: Mapping[str, float | None], end: float, colour: str
) -> list[drawing.Profile]:
    return [
        drawing.Profile(
            name, drawing.steps([(s.time, s.amount) for s in levels], end), colour, limits[name]
        )
        for name, levels in _in_use(profiles).items()
    ]


PLOTS = {
    "gantt": drawing.Plot(
        plot_gantt, lambda problem, _: drawing.rows_height(len(problem.units), 0.46)
    ),
    "stocks": drawing.Plot(
        plot_stocks, lambda _, found: drawing.rows_height(len(_in_use(found.stocks)), 0.38)
    ),
    "utilities": drawing.Plot(
        plot_utilities, lambda _, found: drawing.rows_height(len(_in_use(found.utilities)), 0.5)
    ),
}
