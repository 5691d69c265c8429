"""Read a problem or a saved result from a file."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any

from gpdesign.core.errors import InputError
from gpdesign.core.kinds import kind_named


def load(path: str | os.PathLike[str]) -> Any:
    """The problem in a file, as an object of the class that its `kind` names."""
    data = _read(Path(path))
    return kind_named(data.get("kind"), str(path)).problem.from_dict(data, str(path))


def load_result(path: str | os.PathLike[str]) -> Any:
    """A saved result, as an object of its kind's result class."""
    data = _read(Path(path))
    return kind_named(data.get("kind"), str(path)).result.from_dict(data, str(path))


def input_files(path: str | os.PathLike[str]) -> list[Path]:
    """Every file that `load(path)` reads."""
    return [Path(path)]


def _read(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        data = json.loads(text) if path.suffix.lower() == ".json" else tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(str(error), str(path)) from None
    if not isinstance(data, dict):
        raise InputError("must hold one object", str(path))
    return data
