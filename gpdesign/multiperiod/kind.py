"""Registers `multiperiod` with gpdesign."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from gpdesign.core.errors import Fault
from gpdesign.core.kinds import Model, Setting
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.check import check
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.kind import DesignKind

if TYPE_CHECKING:
    from gpdesign.plant.held import HeldDesign
    from gpdesign.plant.hooks import KindHooks


def _yes_or_no(text: str) -> bool | str:
    """Any other word is left for the kind to refuse."""
    return {"yes": True, "true": True, "no": False, "false": False}.get(text.lower(), text)


class MultiperiodKind(DesignKind[MultiperiodPlant, MultiperiodDesign]):
    name, problem, result = "multiperiod", MultiperiodPlant, MultiperiodDesign
    methods = "bb", "oa"
    settings = (Setting("compare", _yes_or_no, "no leaves out the two simpler designs"),)

    def solver(self) -> Callable[[MultiperiodPlant, Monitor], MultiperiodDesign]:
        from gpdesign.multiperiod.solve import solve

        return solve

    def check(self, problem: MultiperiodPlant, result: MultiperiodDesign) -> Iterable[Fault]:
        return check(problem, result)

    def formulate(self, problem: MultiperiodPlant, **settings: Any) -> Model:
        from gpdesign.multiperiod.model import formulate

        return formulate(problem, **settings)

    def plots(self) -> Mapping[str, Any]:
        from gpdesign.multiperiod.plot import PLOTS

        return PLOTS

    def hooks(self, monitor: Monitor) -> "KindHooks[MultiperiodPlant, MultiperiodDesign]":
        from gpdesign.multiperiod.analysis import MultiperiodHooks

        return MultiperiodHooks(monitor)

    def held(self) -> "type[HeldDesign[MultiperiodPlant, MultiperiodDesign]]":
        from gpdesign.multiperiod.held import HeldMultiperiod

        return HeldMultiperiod

    def with_extras(
        self, problem: MultiperiodPlant, result: MultiperiodDesign, monitor: Monitor
    ) -> MultiperiodDesign:
        from gpdesign.multiperiod.comparison import with_comparisons

        return with_comparisons(problem, result, monitor)


KIND = MultiperiodKind()
