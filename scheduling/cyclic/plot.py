"""Pictures of one cycle. What passes its end comes in again at its start."""

from itertools import repeat

from matplotlib.axes import Axes

from gpdesign.core.dimensions import MASS, TIME
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.measures.record import Measures
from gpdesign.report import drawing
from gpdesign.report.times import time_axis, time_text
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule, Run


def plot_cycle(problem: CyclicProblem, schedule: CyclicSchedule, ax: Axes) -> None:
    cycle, fills = schedule.cycle_time or 1.0, drawing.colours(schedule.sequence or ())
    can_tell_colours = len(fills) <= drawing.MOST_COLOURS
    entries = {f"{name} ": drawing.solid(fills[name]) for name in fills}
    for run in schedule.runs or ():
        row, spans = problem.stages.index(run.stage), _wrapped(run.start, run.length, cycle)
        tips = repeat(_tip(run, problem.measures))
        drawing.bars(ax, row, spans, drawing.solid(fills[run.product]), tips)
        for span in spans:
            rate = drawing.rounded(run.rate)
            last = rate if can_tell_colours and len(run.product) > len(rate) else run.product
            drawing.label_bar(ax, row, *span, f"{run.product} at {rate}", last)
        change = _wrapped(run.start - run.transition_time, run.transition_time, cycle)
        if drawing.bars(ax, row, change, drawing.CHANGEOVER):
            entries["transition"] = drawing.CHANGEOVER
    title = f"Runs and their rates, in a cycle of {drawing.rounded(cycle)}"
    drawing.frame(ax, with_unit(title, TIME, problem.measures), "time")
    drawing.name_rows(ax, problem.stages)
    time_axis(ax, problem.measures)
    ax.set_xlim(0, cycle)
    drawing.legend(ax, entries)


def _tip(run: Run, measures: Measures | None) -> str:
    rate = f"{with_unit('rate', MASS / TIME, measures)} {drawing.rounded(run.rate)}"
    amount = f"{with_unit('amount', MASS, measures)} {drawing.rounded(run.amount)}"
    times = f"{time_text(run.start, measures)} to {time_text(run.end, measures)}"
    return f"{run.product} on {run.stage}, {times}: {rate}, {amount}"


def _wrapped(start: float, length: float, cycle: float) -> list[tuple[float, float]]:
    start %= cycle
    spans = [(start, min(start + length, cycle)), (0.0, start + length - cycle)]
    return [(begin, end) for begin, end in spans if end - begin > 1e-9 * cycle]


def plot_tanks(problem: CyclicProblem, schedule: CyclicSchedule, ax: Axes) -> None:
    drawing.frame(ax, with_unit("Tank levels", MASS, problem.measures), "time")
    drawing.profiles(ax, _tanks(problem, schedule), "capacity")
    time_axis(ax, problem.measures)
    ax.set_xlim(0, schedule.cycle_time or 1.0)


def _tanks(problem: CyclicProblem, schedule: CyclicSchedule) -> list[drawing.Profile]:
    """The tanks that ever hold more than a rounding error."""
    levels, fills = schedule.tank_levels or {}, drawing.colours(schedule.sequence or ())
    made = {(run.product, run.stage): run.amount for run in schedule.runs or ()}
    return [
        drawing.Profile(
            (name, f" after {stage}"),
            corners,
            colour,
            problem.products[name].tank_capacity.get(stage),
        )
        for name, colour in fills.items()
        for stage, corners in levels.get(name, {}).items()
        if any(level > 1e-6 * made[name, stage] for _, level in corners)
    ]


PLOTS = {
    "cycle": drawing.Plot(
        plot_cycle, lambda problem, _: drawing.rows_height(len(problem.stages), 0.5)
    ),
    "tanks": drawing.Plot(plot_tanks, lambda *both: drawing.rows_height(len(_tanks(*both)), 0.38)),
}
