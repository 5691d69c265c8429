"""List the starter files, or print one."""

import argparse

from gpdesign.files.examples import example_file, example_files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(options: argparse.Namespace) -> int:
    if options.name:
        print(example_file(options.name).read_text(encoding="utf-8"), end="")
        return 0
    files = example_files()
    width = max(map(len, files))
    for name, path in files.items():
        first_line = path.read_text(encoding="utf-8").partition("\n")[0]
        print(f"{name:{width}}  {first_line.removeprefix('# ')}")
    return 0
