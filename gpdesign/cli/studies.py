"""What the commands that go through many points share: `sweep` and `sobol`."""

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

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
from gpdesign.core.errors import Fault, InputError


def add_study(parser: argparse.ArgumentParser, lists: str = "") -> None:
    """`lists` are the forms of VALUES that the command takes besides distributions."""
    add_problem(parser)
    parser.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        default=[],
        metavar="PATH=VALUES",
        help=f"VALUES is {lists}normal(MEAN,SD), lognormal(MEDIAN,SIGMA), uniform(LO,HI) or "
        "triangular(LO,MODE,HI). In PATH, * matches anything; with scale:PATH the values are "
        "factors, and with each:PATH every match has its own",
    )
    parser.add_argument("--design", metavar="RESULT.json", help="hold this design's equipment")
    parser.add_argument("--seed", type=int, default=0, help="of the draws (default 0)")
    parser.add_argument("--out", metavar="FILE.csv", help="write rows here; run again to resume")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add_pictures(parser)
    each = parser.add_argument_group("for each point")
    add_search(each, solver_help="as for solve", method_help="as for solve")
    add_settings(each)


def run_study(
    study: Callable[..., Any], options: argparse.Namespace, drawn: type, **more: Any
) -> Any:
    """Deliver the answer, which is of the class `drawn`, and give it."""
    from gpdesign.analysis.sweeps.pool import dask_client
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output

    problem, vary = gpdesign.load(options.file), _varied(options.vary)
    design = gpdesign.load_result(options.design) if options.design else None
    if options.out is not None:
        others = filter(None, [more.get("scenarios"), options.design])
        check_output(options.out, [".csv"], [*input_files(options.file), *others])
    check_pictures(options, problem, drawn)
    cluster = dask_client(options.scheduler) if options.scheduler else nullcontext()
    with cluster as client, solvers_on_stderr():
        answer = study(
            problem,
            vary,
            samples=options.samples,
            seed=options.seed,
            design=design,
            out=options.out,
            workers=options.workers,
            executor=client,
            **more,
            **search_options(options),
            **settings_of(options),
        )
    deliver(options, problem, answer)
    return answer


def _varied(arguments: list[str]) -> dict[str, str]:
    vary = {}
    for argument in arguments:
        path, _, values = (part.strip() for part in argument.rpartition("="))
        if not path:
            example = "write PATH=VALUES, such as horizon=5000:7000:21"
            raise InputError([Fault("--vary", f"cannot read {argument!r}; {example}")])
        if path in vary:
            raise InputError([Fault(path, "is given twice; list its values in one --vary")])
        vary[path] = values
    return vary
