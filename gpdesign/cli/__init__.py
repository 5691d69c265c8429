"""The `gpdesign` command. Each subcommand is a module with `configure` and `run`.

Another package adds one under the entry point group `gpdesign.commands`.
"""

import argparse
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import entry_points

import gpdesign
from gpdesign.cli.common import logged
from gpdesign.cli.signals import endings_as_interrupts
from gpdesign.core.display.columns import printable_lines
from gpdesign.core.errors import CheckError, GpdesignError

_COMMANDS = (
    "solve",
    "uniqueness",
    "sensitivity",
    "capacity",
    "sweep",
    "sobol",
    "check",
    "convert",
    "example",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Exit 0 with a solution, 1 without one, 2 on bad input."""
    # At the default, collections during the imports alone take longer than a small solve.
    gc.set_threshold(100_000)
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console or a pipe may lack the letters of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with endings_as_interrupts(), logged(getattr(options, "verbose", False)):
            code: int = options.run(options)
            sys.stdout.flush()
    except GpdesignError as error:
        return _fail(str(error), 1 if isinstance(error, CheckError) else 2)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        _drop_output()
        return 141
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _drop_output()
        return _fail(f"the output cannot be written: {error.strerror}", 2)
    return code


def _fail(message: str, code: int) -> int:
    print(*printable_lines(f"error: {message}"), sep="\n", file=sys.stderr)
    return code


def _drop_output() -> None:
    """Python flushes once more on exit, which would print a second error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpdesign", description="Design and schedule batch plants, to a proved optimum."
    )
    parser.add_argument("--version", action="version", version=f"gpdesign {gpdesign.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    modules = {name: import_module(f"gpdesign.cli.{name}") for name in _COMMANDS}
    modules |= {point.name: point.load() for point in entry_points(group="gpdesign.commands")}
    for name, module in modules.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser
