"""The commented starter files that ship with the package."""

from pathlib import Path

from gpdesign.core.errors import InputError, unknown_name

_PACKAGE = Path(__file__).resolve().parents[1]


def example_files() -> dict[str, Path]:
    """Each example's file, by name."""
    # A checkout keeps them at its top; a wheel carries a copy inside the package.
    checkout = _PACKAGE.parent / "examples"
    folder = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def example_file(name: str) -> Path:
    files = example_files()
    name = name.removesuffix(".toml")
    if name not in files:
        raise InputError(unknown_name("example", name, files))
    return files[name]
