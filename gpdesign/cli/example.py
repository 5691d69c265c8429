"""List the starter files, or print one, or write it as a workbook to fill in."""

import argparse
from pathlib import Path

import gpdesign
from gpdesign.core.errors import InputError
from gpdesign.files.examples import example_file, example_files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")
    parser.add_argument("file", nargs="?", metavar="OUT", help="a .toml, .json or .xlsx to write")
    parser.add_argument("--out", metavar="OUT", help="the same as OUT")


def run(options: argparse.Namespace) -> int:
    if out := options.out or options.file:
        _write(example_file(options.name or ""), out)
        return 0
    if options.name:
        print(example_file(options.name).read_text(encoding="utf-8"), end="")
        return 0
    files = example_files()
    width = max(map(len, files))
    for name, path in files.items():
        first_line = path.read_text(encoding="utf-8").partition("\n")[0]
        print(f"{name:{width}}  {first_line.removeprefix('# ')}")
    return 0


def _write(example: Path, out: str) -> None:
    from gpdesign.files.output import check_output, write_atomically
    from gpdesign.files.save import PROBLEM_SUFFIXES

    target = check_output(out, PROBLEM_SUFFIXES)
    if target.exists():  # It may be this example, filled in.
        raise InputError("exists, and an example replaces no file; choose another name", out)
    if target.suffix.lower() == ".toml":
        write_atomically(target, example.read_bytes())  # with its comments
    else:
        gpdesign.save(gpdesign.load(example), target)
