"""Plots and reports of any answer: a result, an analysis or a sweep.

Matplotlib and the analyses are imported only when they are needed, as both are slow to load.
"""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from gpdesign.core.checking import check
from gpdesign.core.display.base import Displayable, tables_of
from gpdesign.core.errors import Fault, GpdesignError, InputError
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.files.output import FilePath, check_output, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from gpdesign.report.drawing import Plot


def plot(
    problem: Any,
    answer: Displayable,
    *names: str,
    ax: "Axes | None" = None,
    out: FilePath | None = None,
) -> "Figure":
    """Draw an answer, and return the figure.

    Args:
        problem: The problem that was solved or studied.
        answer: Its result, sensitivity, sweep or Sobol indices.
        names: The plots to draw, one above the other. By default, the answer's usual ones.
        ax: Axes of your own for one plot: the one named, or the first.
        out: A .png, .svg or .pdf file to write.
    """
    from gpdesign.report.figures import PLOT_SUFFIXES, draw, figure_bytes, figure_of, require_known

    _require_match(problem, answer)
    plots = plots_for(problem, answer)
    if not plots:
        raise InputError(f"there is no plot of a {type(answer).__name__}")
    require_known(names, plots)
    target = None if out is None else check_output(out, PLOT_SUFFIXES)
    chosen = names or [name for name, each in plots.items() if each.by_default] or list(plots)
    if ax is None:
        figure = figure_of(problem, answer, {name: plots[name] for name in chosen})
    elif len(names) > 1:
        raise InputError([Fault("ax", "holds one plot; name one, or leave out ax")])
    else:
        draw(plots[chosen[0]], problem, answer, ax)
        figure = ax.figure.figure
    if target:
        write_atomically(target, figure_bytes(figure, target.suffix.lower()[1:]))
    return figure


def save_report(
    problem: Problem,
    answer: Displayable,
    path: FilePath,
    *,
    title: str | None = None,
    sensitivities: bool = True,
    time_limit: float | None = 30.0,
) -> None:
    """Write an answer as one HTML page that needs no other file.

    Args:
        problem: The problem that was solved or studied.
        answer: Its result, analysis or sweep.
        path: The .html file to write.
        title: The page's heading.
        sensitivities: Whether a design's page has its sensitivities too.
        time_limit: The seconds allowed for working those out.
    """
    from gpdesign.report.page import REPORT_SUFFIXES, Part, page_of, pictures

    problem = getattr(problem, "plant", problem)  # A model stands for its plant.
    kind, more = kind_of(problem), {}
    _require_match(problem, answer)
    check_output(path, REPORT_SUFFIXES)
    if sensitivities and kind.is_design and isinstance(answer, Result) and answer.has_solution:
        from gpdesign.analysis.sensitivity.run import sensitivity

        try:
            found = sensitivity(problem, answer, time_limit=time_limit)
            drawn = list(pictures(problem, found, plots_for(problem, found)))
            more["Sensitivities"] = Part(found.headline(), drawn, tables_of(found))
        except GpdesignError as error:
            more["Sensitivities"] = Part(f"The sensitivities are not known: {error}")
    title = title or f"{kind.name.capitalize()} problem"
    write_atomically(path, page_of(problem, answer, plots_for(problem, answer), title, more))


def plots_for(problem: Any, answer: Displayable | type) -> Mapping[str, "Plot"]:
    """The plots of an answer, or of its class, by name."""
    sort = answer if isinstance(answer, type) else type(answer)
    if issubclass(sort, Result):
        from gpdesign.report.bounds import BOUNDS

        plots = {**kind_of(problem).plots(), "bounds": BOUNDS}
        if isinstance(answer, Result) and not answer.has_solution:
            return {name: each._replace(height=lambda *_: 0.0) for name, each in plots.items()}
        return plots
    # An analysis has its plots in the module `plot` beside that of its result.
    package, _, module = sort.__module__.rpartition(".")
    if module != "result" or find_spec(f"{package}.plot") is None:
        return {}
    found: Mapping[str, Plot] = import_module(f"{package}.plot").PLOTS
    return found


def _require_match(problem: Any, answer: object) -> None:
    """A picture of a result that breaks its problem's rules would mislead."""
    if not isinstance(answer, Displayable):
        found = type(answer).__name__
        raise InputError(f"expected a problem and then its result, analysis or sweep, not {found}")
    if isinstance(answer, Result) and answer.has_solution and (faults := check(problem, answer)):
        raise InputError(faults[:5], "the result does not fit this problem")
