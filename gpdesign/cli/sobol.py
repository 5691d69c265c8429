"""Say which uncertain inputs the spread of the optimum, or of one design's load, comes from."""

import argparse

import gpdesign
from gpdesign.cli.studies import add_study, run_study


def configure(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "--samples",
        type=int,
        default=256,
        metavar="N",
        help="solve N points for each input, and 2 N more (default 256; made a power of 2)",
    )
    parser.add_argument("--output", metavar="COLUMN", help="the column of the sweep to explain")


def run(options: argparse.Namespace) -> int:
    found = run_study(gpdesign.sobol, options, gpdesign.Sobol, output=options.output)
    return 0 if found.has_answer else 1
