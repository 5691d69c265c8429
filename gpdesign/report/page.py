"""The report: one HTML page that needs no other file, no script and no network."""

import platform
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import groupby
from typing import Any, NamedTuple

import gpdesign
from gpdesign.api import kind_of
from gpdesign.core.errors import GpdesignError
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.table import Displayable, Table, figure
from gpdesign.files.output import FilePath, check_output, write_atomically
from gpdesign.files.shapes import keys_of
from gpdesign.files.tables.write import problem_tables
from gpdesign.report.figures import figure_bytes, figure_of, plots_for, require_match
from gpdesign.report.html import render

REPORT_SUFFIXES = (".html", ".htm")
SENSITIVITY_SECONDS = 30.0
_PACKAGES = ("gpdesign", "cvxpy", "highspy", "clarabel", "pulp", "numpy", "scipy", "matplotlib")


class Picture(NamedTuple):
    name: str
    svg: str


class Part(NamedTuple):
    words: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


def save_report(
    problem: Problem,
    answer: Displayable,
    path: FilePath,
    *,
    title: str | None = None,
    sensitivities: bool = True,
    time_limit: float | None = SENSITIVITY_SECONDS,
) -> None:
    """Write a result, an analysis or a sweep of `problem` as one self-contained HTML page.

    A design's page has its sensitivities, if they can be worked out within `time_limit` seconds.
    """
    kind = kind_of(problem)
    require_match(problem, answer)
    check_output(path, REPORT_SUFFIXES)
    parts = {
        "Plots": Part(pictures=list(_pictures(problem, answer))),
        "Tables": Part(tables=answer.tables()),
    }
    if sensitivities and kind.design and isinstance(answer, Result) and answer.has_solution:
        parts["Sensitivities"] = _sensitivities(problem, answer, time_limit)
    parts |= {"Inputs": Part(tables=list(_inputs(problem))), "Versions": Part(_versions())}
    page = render(
        "page.html",
        title=title or f"{kind.name.capitalize()} problem",
        headline=_headline(answer),
        status=getattr(answer, "status", ""),
        facts={name: value for name, value in _facts(answer).items() if value},
        parts={heading: part for heading, part in parts.items() if any(part)},
    )
    write_atomically(path, page)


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
        "Gap": shown("gap", "{:.4%}".format),
        "Independent check": "passed" if is_checked else None,
        "Nodes": shown("nodes"),
        "Time": shown("seconds", "{:.2f} s".format),
    }


def _pictures(problem: Problem, answer: Displayable) -> Iterator[Picture]:
    """The usual plots are one picture, so that their axes line up."""
    plots = {
        n: plot for n, plot in plots_for(problem, answer).items() if plot.height(problem, answer)
    }
    for _, group in groupby(plots, lambda name: plots[name].by_default):
        title = ", ".join(names := list(group))
        svg = figure_bytes(figure_of(problem, answer, names), "svg", salt=title).decode()
        # Groups are numbered from 1 in each picture, and a page's ids must be unique.
        yield Picture(title, re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]))


def _sensitivities(problem: Problem, design: Result, time_limit: float | None) -> Part:
    try:
        found = gpdesign.sensitivity(problem, design, time_limit=time_limit)
    except GpdesignError as error:
        return Part(f"The sensitivities are not known: {error}")
    return Part(found.headline(), list(_pictures(problem, found)), found.tables())


def _inputs(problem: Problem) -> Iterator[Table]:
    """The tables of the problem's workbook, without the blanks that it leaves to fill in."""
    for table in problem_tables(keys_of(type(problem)), problem.to_dict()):
        is_settings = tuple(table.columns) == ("key", "value")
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
