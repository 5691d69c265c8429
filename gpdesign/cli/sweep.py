"""Re-optimise a design over a grid, listed scenarios or random samples of its inputs."""

import argparse
from contextlib import nullcontext

import gpdesign
from gpdesign.cli.common import add_problem, add_search, search_options, show
from gpdesign.cli.pictures import add_pictures, check_pictures, write_pictures
from gpdesign.core.errors import Fault, InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    parser.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        default=[],
        metavar="PATH=VALUES",
        help="VALUES is LO:HI:N, LO:HI:N:log, a list such as 1,2,5, normal(MEAN,SD), "
        "lognormal(MEDIAN,SIGMA), uniform(LO,HI) or triangular(LO,MODE,HI). "
        "In PATH, * matches anything; with scale:PATH the values are factors",
    )
    parser.add_argument("--scenarios", metavar="FILE", help="listed points: CSV, TOML or JSON")
    parser.add_argument("--samples", type=int, metavar="N", help="draws from the distributions")
    parser.add_argument("--seed", type=int, default=0, help="of the draws (default 0)")
    parser.add_argument("--out", metavar="FILE.csv", help="write rows here; run again to resume")
    parser.add_argument("--no-switches", action="store_true", help="do not locate the switches")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add_pictures(parser)
    each = parser.add_argument_group("for each point")
    add_search(each, solver_help="as for solve", method_help="as for solve")


def run(options: argparse.Namespace) -> int:
    from gpdesign.analysis.sweeps.pool import dask_client
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output

    problem, vary = gpdesign.load(options.file), _varied(options.vary)
    inputs = [*input_files(options.file), *filter(None, [options.scenarios])]
    if options.out is not None:
        check_output(options.out, [".csv"], inputs)
    check_pictures(options, problem, gpdesign.Sweep)
    with dask_client(options.scheduler) if options.scheduler else nullcontext() as client:
        sweep = gpdesign.sweep(
            problem,
            vary,
            scenarios=options.scenarios,
            samples=options.samples,
            seed=options.seed,
            out=options.out,
            switches=not options.no_switches,
            workers=options.workers,
            executor=client,
            **search_options(options),
        )
    show(sweep, options.json)
    write_pictures(options, problem, sweep)
    return 0 if sweep.complete and sweep.solved else 1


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
