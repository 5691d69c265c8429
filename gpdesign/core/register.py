"""The register of kinds: the three that design plants, and those that other packages add."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.kinds import Kind
from gpdesign.core.options import Options
from gpdesign.core.problem import Problem

_GROUP = "gpdesign.kinds"
_OWN = {
    name: EntryPoint(name, f"gpdesign.{name}.kind:KIND", _GROUP)
    for name in ("multipurpose", "multiperiod", "retrofit")
}


@cache
def _entries() -> dict[str, EntryPoint]:
    return _OWN | {point.name: point for point in sorted(entry_points(group=_GROUP), key=str)}


def all_kinds() -> dict[str, Kind[Any, Any]]:
    return {name: _loaded(name) for name in _entries()}


@cache
def _loaded(name: str) -> Kind[Any, Any]:
    kind: Kind[Any, Any] = (_OWN.get(name) or _entries()[name]).load()
    return kind


def kind_named(name: object, source: str | None = None) -> Kind[Any, Any]:
    """The kind that a file's `kind` key names."""
    if isinstance(name, str) and (name in _OWN or name in _entries()):
        return _loaded(name)
    if name is None:
        message = f"is missing; add one of {', '.join(_entries())}"
    else:
        message = unknown_name("kind", str(name), _entries())
    raise InputError([Fault("kind", message)], source)


def kind_of(problem: object) -> Kind[Any, Any]:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, not {type(problem).__name__}; gpdesign.load(path) reads one"
        )
    return kind_named(problem.kind)


def options_for(problem: Problem, gap: float | None = None, **given: Any) -> Options:
    """The keyword arguments of `solve`, validated for this problem's kind."""
    kind = kind_of(problem)
    common = {name: given.pop(name) for name in list(given) if name in Options.model_fields}
    options = Options(**common, gap=kind.default_gap if gap is None else gap, settings=given)
    _require_known_options(kind, options)
    return options


def _require_known_options(kind: Kind[Any, Any], options: Options) -> None:
    faults = []
    if options.method is not None and options.method not in kind.methods:
        message = unknown_name(f"{kind.name} method", options.method, kind.methods)
        faults.append(Fault("method", message))
    if options.relax and not kind.is_design:
        faults.append(Fault("relax", f"applies to design problems, not to {kind.name}"))
    own = [setting.name for setting in kind.settings]
    known = [*own, *(name for name in Options.model_fields if name != "settings")]
    faults += [
        Fault(name, unknown_name(f"{kind.name} option", name, known))
        for name in options.settings
        if name not in own
    ]
    if faults:
        raise InputError(faults)
