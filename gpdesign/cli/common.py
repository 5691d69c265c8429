"""Flags and output that several subcommands share."""

import argparse
import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from typing import Any

import gpdesign
from gpdesign.cli.pictures import check_pictures, write_pictures
from gpdesign.cli.signals import uninterrupted
from gpdesign.core.register import all_kinds


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--verbose", action="store_true", help="log the steps on standard error")


def add_limits(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop after S seconds")
    parser.add_argument(
        "--gap", type=float, metavar="G", help="relative gap (design 1e-5, scheduling 1e-4)"
    )


def add_search(parser: argparse._ActionsContainer, solver_help: str, method_help: str) -> None:
    add_limits(parser)
    parser.add_argument("--node-limit", type=int, metavar="N", help="stop after N nodes")
    parser.add_argument("--threads", type=int, metavar="N", help="cores for a search (default 1)")
    parser.add_argument("--relax", action="store_true", help="let unit counts be continuous")
    parser.add_argument("--solver", metavar="NAME", help=solver_help)
    parser.add_argument("--method", metavar="NAME", help=method_help)


def search_options(options: argparse.Namespace) -> dict[str, Any]:
    """The flags of `add_search` and --quiet, as keywords of `solve` and `sweep`."""
    names = ("time_limit", "gap", "node_limit", "relax", "solver", "method")
    given = {name: getattr(options, name) for name in names}
    if options.threads is not None:
        given["threads"] = options.threads
    return given | {"progress": sys.stderr.isatty() and not (options.quiet or options.verbose)}


def add_settings(parser: argparse._ActionsContainer) -> None:
    """The flags that only one kind has."""
    for kind in all_kinds().values():
        for setting in kind.settings:
            flag = "--" + setting.name.replace("_", "-")
            parser.add_argument(flag, type=setting.parse, help=f"{kind.name}: {setting.help}")


def settings_of(options: argparse.Namespace) -> dict[str, Any]:
    names = (setting.name for kind in all_kinds().values() for setting in kind.settings)
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def add_analysis(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    add_limits(parser)
    parser.add_argument(
        "--design", metavar="RESULT.json", help="analyse this saved design instead of solving"
    )


def run_analysis(
    analyse: Callable[..., Any], options: argparse.Namespace, drawn: type | None = None, **more: Any
) -> int:
    """`drawn` is the answer's class, for a command that has --plot and --report."""
    plant = gpdesign.load(options.file)
    design = gpdesign.load_result(options.design) if options.design else None
    if drawn:
        check_pictures(options, plant, drawn)
    with solvers_on_stderr():
        answer = analyse(plant, design, time_limit=options.time_limit, gap=options.gap, **more)
    deliver(options, plant, answer)
    return 0 if answer.has_answer else 1


def deliver(options: argparse.Namespace, problem: Any, answer: Any, out: str | None = None) -> None:
    """Write the files, then print. A closed pipe loses no file, and a full disk no answer."""
    try:
        if out is not None:
            with uninterrupted():
                gpdesign.save(answer, out)
        if "plot" in options:
            write_pictures(options, problem, answer)
    finally:
        show(answer, options.json)


@contextmanager
def logged(verbose: bool) -> Iterator[None]:
    """The library's steps on standard error. Its warnings go there anyway."""
    logger, handler = logging.getLogger("gpdesign"), logging.StreamHandler()
    level = logger.level
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def solvers_on_stderr() -> AbstractContextManager[object]:
    """SCS prints some failures even when told to be quiet, which would spoil the JSON."""
    return redirect_stdout(sys.stderr)


def show(answer: Any, as_json: bool) -> None:
    """Print anything that has `to_dict` and `summary`."""
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer.summary())
