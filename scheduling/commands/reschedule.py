"""Plan a network again from a given time on, keeping what has started."""

import argparse
import sys
from contextlib import suppress
from typing import Any

import gpdesign
from gpdesign.cli.common import add_limits, add_problem, deliver, solvers_on_stderr
from gpdesign.cli.pictures import add_pictures, check_pictures


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    parser.add_argument("old", metavar="OLD.json", help="the schedule so far, from solve --json")
    parser.add_argument(
        "--now", required=True, metavar="T", help="the time, or date, from which it may change"
    )
    add_limits(parser)
    parser.add_argument("--node-limit", type=int, metavar="N", help="stop after N nodes")
    parser.add_argument(
        "--threads", type=int, default=1, metavar="N", help="cores for the search (default 1)"
    )
    parser.add_argument("--solver", metavar="NAME", help="any PuLP solver, for the MILPs")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.add_argument("--out", metavar="FILE", help="write the result as .json, .csv or .xlsx")
    add_pictures(parser)


def run(options: argparse.Namespace) -> int:
    from gpdesign.files.load import input_files
    from gpdesign.files.save import check_result_output
    from scheduling.network.problem import NetworkProblem
    from scheduling.network.rescheduling.reschedule import reschedule
    from scheduling.network.result import NetworkSchedule

    problem = gpdesign.load(options.file, NetworkProblem)
    old = gpdesign.load_result(options.old, NetworkSchedule)
    if options.out is not None:
        check_result_output(options.out, [*input_files(options.file), *input_files(options.old)])
    check_pictures(options, problem, NetworkSchedule)
    now = options.now
    with suppress(ValueError):
        now = float(now)
    names = "time_limit", "gap", "node_limit", "threads", "solver"
    search: dict[str, Any] = {name: getattr(options, name) for name in names}
    search["progress"] = sys.stderr.isatty() and not (options.quiet or options.verbose)
    with solvers_on_stderr():
        result = reschedule(problem, old, now, **search)
    deliver(options, problem, result, options.out)
    return 0 if result.has_solution else 1
