"""Check a saved or edited result against its problem, without any solver."""

import argparse
import json

import gpdesign
from gpdesign.cli.common import add_problem
from gpdesign.core.display.columns import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem(parser)
    parser.add_argument("result", metavar="RESULT.json", help="the result to check")


def run(options: argparse.Namespace) -> int:
    faults = gpdesign.check(gpdesign.load(options.file), gpdesign.load_result(options.result))
    if options.json:
        listed = [fault._asdict() for fault in faults]
        print(json.dumps({"valid": not faults, "faults": listed}, indent=2))
    elif faults:
        lines = (printable(f"  {fault}") for fault in faults)
        print("The result fails the check:", *lines, sep="\n")
    else:
        print("The result passes the check: it meets every rule, and its figures add up.")
    return 1 if faults else 0
