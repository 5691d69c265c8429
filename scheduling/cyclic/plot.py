"""Pictures of one cycle. What passes its end comes in again at its start."""

from matplotlib.axes import Axes

from gpdesign.report import drawing
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.result import CyclicSchedule


def plot_cycle(problem: CyclicProblem, schedule: CyclicSchedule, ax: Axes) -> None:
    cycle, fills = schedule.cycle_time or 1.0, drawing.colours(schedule.sequence or ())
    can_tell_colours = len(fills) <= drawing.MOST_COLOURS
    entries = {f"{name} ": drawing.solid(fills[name]) for name in fills}
    for run in schedule.runs or ():
        row, spans = problem.stages.index(run.stage), _wrapped(run.start, run.length, cycle)
        drawing.bars(ax, row, spans, drawing.solid(fills[run.product]))
        for span in spans:
            rate = drawing.rounded(run.rate)
            last = rate if can_tell_colours and len(run.product) > len(rate) else run.product
            drawing.label_bar(ax, row, *span, f"{run.product} at {rate}", last)
        change = _wrapped(run.start - run.transition_time, run.transition_time, cycle)
        if drawing.bars(ax, row, change, drawing.CHANGEOVER):
            entries["transition"] = drawing.CHANGEOVER
    drawing.frame(ax, f"Runs and their rates, in a cycle of {drawing.rounded(cycle)}", "time")
    drawing.name_rows(ax, problem.stages)
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, cycle)
    drawing.legend(ax, entries)


def _wrapped(start: float, length: float, cycle: float) -> list[tuple[float, float]]:
    start %= cycle
    spans = [(start, min(start + length, cycle)), (0.0, start + length - cycle)]
    return [(begin, end) for begin, end in spans if end - begin > 1e-9 * cycle]


def plot_tanks(problem: CyclicProblem, schedule: CyclicSchedule, ax: Axes) -> None:
    drawing.frame(ax, "Tank levels", "time")
    drawing.profiles(ax, _tanks(problem, schedule), "capacity")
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
