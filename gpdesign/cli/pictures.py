"""The --plot and --report flags."""

import argparse
from pathlib import Path
from typing import Any

import gpdesign
from gpdesign.core.errors import Fault, InputError


def add_pictures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw the answer as .png, .svg or .pdf")
    parser.add_argument(
        "--panels",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=[],
        metavar="NAMES",
        help="the plots for --plot, such as layout,bounds",
    )
    parser.add_argument("--report", metavar="FILE.html", help="write one self-contained page")


def check_pictures(options: argparse.Namespace, problem: Any, answer_class: type) -> None:
    """Refuse before the work what would be refused after it."""
    if options.panels and options.plot is None:
        raise InputError([Fault("--panels", "chooses the plots of --plot; add --plot FILE")])
    if options.plot is None and options.report is None:
        return
    from gpdesign.files.load import input_files
    from gpdesign.files.output import check_output
    from gpdesign.pictures import plots_for
    from gpdesign.report.figures import PLOT_SUFFIXES, require_known
    from gpdesign.report.page import REPORT_SUFFIXES

    require_known(options.panels, plots_for(problem, answer_class))
    for path, suffixes in ((options.plot, PLOT_SUFFIXES), (options.report, REPORT_SUFFIXES)):
        if path is not None:
            check_output(path, suffixes, input_files(options.file))


def write_pictures(options: argparse.Namespace, problem: Any, answer: Any) -> None:
    if options.plot is not None:
        gpdesign.plot(problem, answer, *options.panels, out=options.plot)
    if options.report is not None:
        limit = {} if options.time_limit is None else {"time_limit": options.time_limit}
        gpdesign.save_report(
            problem, answer, options.report, title=Path(options.file).name, **limit
        )
