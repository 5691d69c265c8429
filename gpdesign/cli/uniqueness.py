"""Say whether the optimum is unique, and list the best integer designs."""

import argparse

import gpdesign
from gpdesign.cli.common import add_analysis, run_analysis


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    parser.add_argument(
        "--integer", action="store_true", help="hold the unit counts at their optimum"
    )
    parser.add_argument("--relax", action="store_true", help="relax them, in a retrofit too")
    parser.add_argument(
        "--best",
        type=int,
        metavar="K",
        help="list and prove the K best integer designs (default: 5, with limited effort)",
    )


def run(options: argparse.Namespace) -> int:
    flags = {name: getattr(options, name) for name in ("integer", "relax", "best")}
    return run_analysis(gpdesign.uniqueness, options, **flags)
