"""The report: one HTML page that needs no other file, no script and no network."""

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import groupby
from typing import Any, NamedTuple

from gpdesign.core.display.base import Displayable, tables_of
from gpdesign.core.display.html import render
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.shapes import keys_of
from gpdesign.core.status import gap_text
from gpdesign.core.table import Table, figure
from gpdesign.files.tables.write import problem_tables
from gpdesign.report.bounds import BOUNDS
from gpdesign.report.drawing import Plot
from gpdesign.report.figures import figure_bytes, figure_of

REPORT_SUFFIXES = (".html", ".htm")
_PACKAGES = ("gpdesign", "cvxpy", "highspy", "clarabel", "pulp", "numpy", "scipy", "matplotlib")


class Picture(NamedTuple):
    name: str
    svg: str


class Part(NamedTuple):
    words: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


def page_of(
    problem: Problem,
    answer: Displayable,
    plots: Mapping[str, Plot],
    title: str,
    more: Mapping[str, Part],
) -> str:
    """The decision first, then `more` by heading, then the inputs, and the search last."""
    search = {name: plot for name, plot in plots.items() if plot is BOUNDS}
    decision = {name: plot for name, plot in plots.items() if name not in search}
    parts = {
        "Plots": Part(pictures=list(pictures(problem, answer, decision))),
        "Tables": Part(tables=tables_of(answer)),
        **more,
        "Inputs": Part(tables=list(_inputs(problem))),
        "Convergence": Part(_effort(answer), list(pictures(problem, answer, search))),
        "Versions": Part(_versions()),
    }
    return render(
        "page.html",
        __package__,
        title=title,
        headline=_headline(answer),
        status=getattr(answer, "status", ""),
        facts={name: value for name, value in _facts(answer).items() if value},
        parts={heading: part for heading, part in parts.items() if any(part)},
    )


def _headline(answer: Displayable) -> str:
    """A result's bound and gap are among the facts below it."""
    headline = answer.headline()
    return re.sub(r"\A(.*) \(.*\)", r"\1", headline) if isinstance(answer, Result) else headline


def _facts(answer: Any) -> dict[str, str | None]:
    def shown(key: str, write: Any = figure) -> str | None:
        return None if (value := getattr(answer, key, None)) is None else write(value)

    is_checked = isinstance(answer, Result) and answer.has_solution
    return {
        "Status": shown("status", lambda status: status.replace("_", " ")),
        "Objective": shown("objective"),
        "Bound": shown("bound"),
        "Gap": shown("gap", gap_text),
        "Independent check": "passed" if is_checked else None,
    }


def _effort(answer: Displayable) -> str:
    if not isinstance(answer, Result) or answer.seconds is None:
        return ""
    return (
        f"The solve took {answer.seconds:.2f} s"
        + f" and {answer.nodes:,} nodes" * (answer.nodes > 1)
        + "."
    )


def pictures(problem: Problem, answer: Displayable, plots: Mapping[str, Plot]) -> Iterator[Picture]:
    """The usual plots are one picture, so that their axes line up."""
    shown = [(name, plot) for name, plot in plots.items() if plot.height(problem, answer)]
    for _, group in groupby(shown, lambda pair: pair[1].by_default):
        title = ", ".join(together := dict(group))
        svg = figure_bytes(figure_of(problem, answer, together), "svg", salt=title).decode()
        # Groups are numbered from 1 in each picture, and a page's ids must be unique.
        yield Picture(title, re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]))


def _inputs(problem: Problem) -> Iterator[Table]:
    """The tables of the problem's workbook, without the blanks that it leaves to fill in."""
    for table in problem_tables(keys_of(type(problem)), problem.to_dict()):
        is_settings = tuple(table.columns)[:2] == ("key", "value")
        rows = [row for row in table.rows if not (is_settings and row[1] is None)]
        used = [k for k in range(len(table.columns)) if any(row[k] is not None for row in rows)]
        if rows:
            cells = [[row[k] for k in used] for row in rows]
            yield Table(table.title, [table.columns[k] for k in used], cells, exact=True)


def _versions() -> str:
    found = []
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return ", ".join([*found, f"Python {platform.python_version()}"])
