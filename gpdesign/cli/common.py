"""Flags and output that several subcommands share."""

import argparse
import json
from typing import Any


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop after S seconds")
    parser.add_argument(
        "--gap", type=float, metavar="G", help="relative gap (design 1e-5, scheduling 1e-4)"
    )


def show(answer: Any, as_json: bool) -> None:
    """Print anything that has `to_dict` and `summary`."""
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer.summary())
