"""The register of problem kinds. A kind is a package whose modules have agreed names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from gpdesign.core.errors import Fault, InputError, unknown_name

if TYPE_CHECKING:
    from gpdesign.core.problem import Problem
    from gpdesign.core.result import Result


@dataclass(frozen=True)
class Setting:
    """An option of one kind: a keyword of `solve` and a flag of `gpdesign solve`."""

    name: str
    parse: Callable[[str], Any]
    help: str


@dataclass(frozen=True)
class Kind:
    """Where to find a kind's parts, which are imported only when they are needed.

    problem.py and result.py hold the two classes named here; solve.py has
    `solve(problem, monitor)`; check.py has `check(problem, result)`; model.py has
    `formulate(problem)`.
    """

    name: str
    package: str
    problem_class: str
    result_class: str
    design: bool
    methods: tuple[str, ...]
    settings: tuple[Setting, ...] = ()
    compares: bool = False
    """Whether comparison.py has `with_comparisons`, for a user's solve but not an analysis's."""
    solves_its_model: bool = True
    """Whether the first of `methods` works on the model that `formulate` gives."""

    @property
    def default_gap(self) -> float:
        return 1e-5 if self.design else 1e-4

    def part(self, module: str, name: str) -> Any:
        return getattr(import_module(f"{self.package}.{module}"), name)

    @property
    def problem(self) -> "type[Problem]":
        problem: type[Problem] = self.part("problem", self.problem_class)
        return problem

    @property
    def result(self) -> "type[Result]":
        result: type[Result] = self.part("result", self.result_class)
        return result


def _yes_or_no(text: str) -> bool | str:
    """Any other word is left for the kind to refuse."""
    return {"yes": True, "true": True, "no": False, "false": False}.get(text.lower(), text)


_DESIGN_KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "multipurpose",
            "gpdesign.multipurpose",
            "MultipurposePlant",
            "MultipurposeDesign",
            design=True,
            methods=("merged", "multi-period", "partially-merged"),
        ),
        Kind(
            "multiperiod",
            "gpdesign.multiperiod",
            "MultiperiodPlant",
            "MultiperiodDesign",
            design=True,
            methods=("bb", "oa"),
            settings=(Setting("compare", _yes_or_no, "no leaves out the two simpler designs"),),
            compares=True,
        ),
        Kind(
            "retrofit",
            "gpdesign.retrofit",
            "RetrofitPlant",
            "RetrofitPlan",
            design=True,
            methods=("equipment", "hull"),
            solves_its_model=False,
        ),
    )
}


@cache
def all_kinds() -> dict[str, Kind]:
    """The design kinds, and those that add-ons register under `gpdesign.kinds`."""
    added = sorted(entry_points(group="gpdesign.kinds"), key=lambda point: point.name)
    return _DESIGN_KINDS | {point.name: point.load() for point in added}


def kind_named(name: object, source: str | None = None) -> Kind:
    """The kind that a file's `kind` key names."""
    if isinstance(name, str):
        if name in _DESIGN_KINDS:
            return _DESIGN_KINDS[name]
        if name in all_kinds():
            return all_kinds()[name]
    if name is None:
        message = f"is missing; add one of {', '.join(all_kinds())}"
    else:
        message = unknown_name("kind", str(name), all_kinds())
    raise InputError([Fault("kind", message)], source)
