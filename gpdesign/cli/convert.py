"""Convert a problem between TOML, JSON and xlsx."""

import argparse

import gpdesign


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="IN", help="the problem file")
    parser.add_argument("out", metavar="OUT", help="the .toml, .json or .xlsx file to write")


def run(options: argparse.Namespace) -> int:
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output
    from gpdesign.files.save import PROBLEM_SUFFIXES

    problem = gpdesign.load(options.file)
    gpdesign.save(problem, check_output(options.out, PROBLEM_SUFFIXES, input_files(options.file)))
    return 0
