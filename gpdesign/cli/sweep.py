"""Re-optimise a problem, or re-plan one design, over a grid, scenarios or random samples."""

import argparse

import gpdesign
from gpdesign.cli.studies import add_study, run_study


def configure(parser: argparse.ArgumentParser) -> None:
    add_study(parser, "LO:HI:N, LO:HI:N:log, a list such as 1,2,5, ")
    parser.add_argument("--scenarios", metavar="FILE", help="listed points: CSV, TOML or JSON")
    parser.add_argument("--samples", type=int, metavar="N", help="draws from the distributions")
    parser.add_argument(
        "--correlation", type=float, metavar="R", help="between the draws of any two demands"
    )
    parser.add_argument("--no-switches", action="store_true", help="do not locate the switches")


def run(options: argparse.Namespace) -> int:
    sweep = run_study(
        gpdesign.sweep,
        options,
        gpdesign.HeldSweep if options.design else gpdesign.Sweep,
        scenarios=options.scenarios,
        correlation=options.correlation,
        switches=not options.no_switches,
    )
    return 0 if sweep.complete and sweep.solved else 1
