"""Registers `multipurpose` with gpdesign."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from gpdesign.core.errors import Fault
from gpdesign.core.kinds import Model
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose.check import check
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.kind import DesignKind

if TYPE_CHECKING:
    from gpdesign.plant.held import HeldDesign
    from gpdesign.plant.hooks import KindHooks


class MultipurposeKind(DesignKind[MultipurposePlant, MultipurposeDesign]):
    name, problem, result = "multipurpose", MultipurposePlant, MultipurposeDesign
    methods = "merged", "multi-period", "partially-merged"

    def solver(self) -> Callable[[MultipurposePlant, Monitor], MultipurposeDesign]:
        from gpdesign.multipurpose.solve import solve

        return solve

    def check(self, problem: MultipurposePlant, result: MultipurposeDesign) -> Iterable[Fault]:
        return check(problem, result)

    def formulate(self, problem: MultipurposePlant, **settings: Any) -> Model:
        from gpdesign.multipurpose.model import formulate

        return formulate(problem, **settings)

    def plots(self) -> Mapping[str, Any]:
        from gpdesign.multipurpose.plot import PLOTS

        return PLOTS

    def hooks(self, monitor: Monitor) -> "KindHooks[MultipurposePlant, MultipurposeDesign]":
        from gpdesign.multipurpose.analysis import MultipurposeHooks

        return MultipurposeHooks(monitor)

    def held(self) -> "type[HeldDesign[MultipurposePlant, MultipurposeDesign]]":
        from gpdesign.multipurpose.held import HeldMultipurpose

        return HeldMultipurpose

    def with_extras(
        self, problem: MultipurposePlant, result: MultipurposeDesign, monitor: Monitor
    ) -> MultipurposeDesign:
        from gpdesign.multipurpose.notes import notes_on

        return result.model_copy(update={"notes": (*result.notes, *notes_on(problem, result))})


KIND = MultipurposeKind()
