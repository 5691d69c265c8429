"""The two keys that say how to read the rest of a file: `format_version` and `kind`."""

from typing import Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.kinds import Kind
from gpdesign.core.problem import Problem
from gpdesign.core.register import all_kinds, kind_named
from gpdesign.core.result import Result
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.spelling import match_key

FORMAT_VERSION = 1


def pop_key(table: dict[str, Any], key: str) -> Any:
    """Remove and return the value of `key`, however it is spelt; None if it is absent."""
    written = key if key in table else match_key(key, table)
    return None if written is None else table.pop(written)


def take_kind(builder: ProblemBuilder) -> Kind[Problem, Result]:
    """The file's kind, once its format is known to be one that this release reads."""
    version = pop_key(builder.data, "format_version")
    if isinstance(version, str) and version.strip().isdecimal():
        version = float(version)
    if type(version) in (int, float) and FORMAT_VERSION < version < 1e6 and version % 1 == 0:
        cause = f"is {version:g}, and this gpdesign reads format {FORMAT_VERSION}; upgrade gpdesign"
        builder.refuse_value("format_version", cause)
        builder.stop_at_faults()
    if version is not None and (version != FORMAT_VERSION or version is True):
        builder.refuse_value("format_version", f"must be {FORMAT_VERSION}, or be left out")
    name = pop_key(builder.data, "kind")
    try:
        kind = _kind_spelt(name)
    except InputError as error:
        builder.refuse_value(*error.faults[0])
        builder.stop_at_faults()
    builder.data["kind"] = kind.name
    return kind


def _kind_spelt(name: Any) -> Kind[Problem, Result]:
    if name is not None and not isinstance(name, str):
        raise InputError([Fault("kind", f"must be one of {', '.join(all_kinds())}")])
    try:
        return kind_named(name)  # A design kind is found without a search for add-ons.
    except InputError:
        return kind_named(name and (match_key(name, all_kinds()) or name[:60]))
