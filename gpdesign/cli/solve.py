"""Solve a problem file."""

import argparse
from pathlib import Path

import gpdesign
from gpdesign.cli.common import (
    add_problem,
    add_search,
    add_settings,
    deliver,
    search_options,
    settings_of,
    solvers_on_stderr,
)
from gpdesign.cli.pictures import add_pictures, check_pictures
from gpdesign.core.register import all_kinds, kind_named


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = all_kinds().values()
    add_problem(parser)
    add_search(
        parser,
        solver_help="design: highs (default), clarabel, ecos or scs; scheduling: any PuLP solver",
        method_help="; ".join(f"{kind.name}: {', '.join(kind.methods)}" for kind in kinds),
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.add_argument("--out", metavar="FILE", help="write the result as .json, .csv or .xlsx")
    add_pictures(parser)
    add_settings(parser)


def run(options: argparse.Namespace) -> int:
    from gpdesign.files.load import input_files, read_problem
    from gpdesign.files.save import check_result_output

    problem = read_problem(Path(options.file))  # The result shows its notes.
    if options.out is not None:
        check_result_output(options.out, input_files(options.file))
    check_pictures(options, problem, kind_named(problem.kind).result)
    with solvers_on_stderr():
        result = gpdesign.solve(problem, **search_options(options), **settings_of(options))
    deliver(options, problem, result, options.out)
    return 0 if result.has_solution else 1
