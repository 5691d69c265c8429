"""Write the network problem of a designed plant, to schedule it in whole batches."""

import argparse
from typing import Any

import gpdesign


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the multipurpose problem file")
    parser.add_argument("result", metavar="DESIGN.json", help="its design, from solve --json")
    parser.add_argument("out", metavar="OUT", help="the .toml, .json or .xlsx file to write")
    parser.add_argument(
        "--share", type=float, default=1.0, help="the share of each demand to make (default 1)"
    )
    parser.add_argument(
        "--schedule",
        metavar="START.json",
        help="also write the design's campaign plan, as a schedule to start from",
    )


def run(options: argparse.Namespace) -> int:
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output
    from gpdesign.files.save import PROBLEM_SUFFIXES
    from scheduling.link import network_from_design, schedule_from_design

    # Of whatever kind they are: `network_from_design` says what it takes.
    plant: Any = gpdesign.load(options.file)
    design: Any = gpdesign.load_result(options.result)
    inputs = [*input_files(options.file), *input_files(options.result)]
    out = check_output(options.out, PROBLEM_SUFFIXES, inputs)
    network = network_from_design(plant, design, options.share)
    if options.schedule is not None:
        start = check_output(options.schedule, (".json",), [*inputs, out])
        gpdesign.save(schedule_from_design(plant, design, options.share), start)
    gpdesign.save(network, out)
    return 0
