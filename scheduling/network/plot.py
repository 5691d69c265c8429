"""Pictures of a schedule of batches, all on one time axis."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from gpdesign.core.dimensions import LOAD, MASS
from gpdesign.core.measures.labels import with_unit
from gpdesign.report import drawing
from gpdesign.report.times import time_axis
from scheduling.network.gantt import gantt_height, plot_gantt, right_edge
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import Level, NetworkSchedule


def plot_stocks(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    end = right_edge(problem, schedule)
    lanes = [
        drawing.Profile(
            with_unit(name, MASS, problem.measures),
            _corners(levels, end),
            "#b8d4f0",
            _capacity(problem, name),
        )
        for name, levels in _in_use(schedule.stocks).items()
    ]
    _draw(ax, problem, "Stocks", lanes, "capacity", end)


def _capacity(problem: NetworkProblem, material: str) -> float | None:
    tanks = [tank.capacity for tank in problem.tanks.values() if material in tank.materials]
    limits = [problem.materials[material].capacity, sum(tanks) if tanks else None]
    return min((limit for limit in limits if limit is not None), default=None)


def plot_utilities(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    lanes = _utility_lanes(problem, schedule)
    _draw(ax, problem, "Utilities", lanes, "limit", right_edge(problem, schedule))


def _utility_lanes(problem: NetworkProblem, schedule: NetworkSchedule) -> list[drawing.Profile]:
    """Each load under its limit, and below it any price that changes."""
    lanes, end = [], right_edge(problem, schedule)
    for name, levels in _in_use(schedule.utilities).items():
        utility = problem.utilities[name]
        limits, prices = (
            [x for x in own if x[0] < end] for own in (utility.limits, utility.prices)
        )
        lanes.append(
            drawing.Profile(
                with_unit(name, LOAD, problem.measures, name),
                _corners(levels, end),
                "#fbd3a4",
                None if utility.limit is None else max(limit for _, limit in limits),
                limit_corners=drawing.steps(limits, end) if len(limits) > 1 else (),
            )
        )
        if len(prices) > 1:
            low, high = min(price for _, price in prices), max(price for _, price in prices)
            corners = drawing.steps([(time, price - min(low, 0)) for time, price in prices], end)
            note = f"{drawing.rounded(low)} to {drawing.rounded(high)}"
            lanes.append(drawing.Profile(f"price of {name}", corners, drawing.FAINT, note=note))
    return lanes


def _in_use(profiles: Mapping[str, Sequence[Level]] | None) -> dict[str, Sequence[Level]]:
    return {name: ups for name, ups in (profiles or {}).items() if any(up.amount for up in ups)}


def _corners(levels: Sequence[Level], end: float) -> list[tuple[float, float]]:
    return drawing.steps([(level.time, level.amount) for level in levels], end)


def _draw(
    ax: Axes,
    problem: NetworkProblem,
    title: str,
    lanes: list[drawing.Profile],
    limit_name: str,
    end: float,
) -> None:
    drawing.frame(ax, title, "time")
    drawing.profiles(ax, lanes, limit_name)
    ax.set_xlim(0, end)
    time_axis(ax, problem.measures)


PLOTS = {
    "gantt": drawing.Plot(plot_gantt, gantt_height),
    "stocks": drawing.Plot(
        plot_stocks, lambda _, found: drawing.rows_height(len(_in_use(found.stocks)), 0.38)
    ),
    "utilities": drawing.Plot(
        plot_utilities, lambda *both: drawing.rows_height(len(_utility_lanes(*both)), 0.5)
    ),
}
