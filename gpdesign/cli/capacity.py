"""Say how much more demand a sized plant can take, overall and for each product."""

import argparse

import gpdesign
from gpdesign.cli.common import add_analysis, run_analysis


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)


def run(options: argparse.Namespace) -> int:
    return run_analysis(gpdesign.capacity, options)
