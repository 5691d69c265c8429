"""Solve a problem file."""

import argparse

import gpdesign
from gpdesign.cli.common import add_problem, add_search, search_options, show, solvers_on_stderr
from gpdesign.cli.pictures import add_pictures, check_pictures, write_pictures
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
    for kind in kinds:
        for setting in kind.settings:
            flag = "--" + setting.name.replace("_", "-")
            parser.add_argument(flag, type=setting.parse, help=f"{kind.name}: {setting.help}")


def run(options: argparse.Namespace) -> int:
    problem = gpdesign.load(options.file)
    if options.out is not None:
        _check_out(options)
    check_pictures(options, problem, kind_named(problem.kind).result)
    settings = {
        setting.name: getattr(options, setting.name)
        for kind in all_kinds().values()
        for setting in kind.settings
        if getattr(options, setting.name) is not None
    }
    with solvers_on_stderr():
        result = gpdesign.solve(problem, **search_options(options), **settings)
    try:
        if options.out is not None:
            gpdesign.save(result, options.out)
    finally:  # A full disk must not cost the user the answer.
        show(result, options.json)
    write_pictures(options, problem, result)
    return 0 if result.has_solution else 1


def _check_out(options: argparse.Namespace) -> None:
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output
    from gpdesign.files.save import RESULT_SUFFIXES

    check_output(options.out, RESULT_SUFFIXES, input_files(options.file))
