"""Rank the inputs by their effect on the optimum, and name the bottlenecks."""

import argparse

import gpdesign
from gpdesign.cli.common import add_analysis, run_analysis
from gpdesign.cli.pictures import add_pictures


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    parser.add_argument("--relax", action="store_true", help="let unit counts be continuous")
    add_pictures(parser)


def run(options: argparse.Namespace) -> int:
    return run_analysis(gpdesign.sensitivity, options, gpdesign.Sensitivity, relax=options.relax)
