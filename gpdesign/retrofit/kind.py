"""Registers `retrofit` with gpdesign."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from gpdesign.core.errors import Fault
from gpdesign.core.kinds import Model
from gpdesign.core.monitor import Monitor
from gpdesign.plant.kind import DesignKind
from gpdesign.retrofit.check import check
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan

if TYPE_CHECKING:
    from gpdesign.plant.held import HeldDesign
    from gpdesign.plant.hooks import KindHooks


class RetrofitKind(DesignKind[RetrofitPlant, RetrofitPlan]):
    name, problem, result = "retrofit", RetrofitPlant, RetrofitPlan
    methods = "equipment", "hull"

    def solver(self) -> Callable[[RetrofitPlant, Monitor], RetrofitPlan]:
        from gpdesign.retrofit.solve import solve

        return solve

    def check(self, problem: RetrofitPlant, result: RetrofitPlan) -> Iterable[Fault]:
        return check(problem, result)

    def formulate(self, problem: RetrofitPlant, **settings: Any) -> Model:
        from gpdesign.retrofit.model import formulate

        return formulate(problem, **settings)

    def plots(self) -> Mapping[str, Any]:
        from gpdesign.retrofit.plot import PLOTS

        return PLOTS

    def explained(
        self, problem: RetrofitPlant, result: RetrofitPlan, monitor: Monitor
    ) -> RetrofitPlan:
        if problem.max_investment is None:
            return super().explained(problem, result, monitor)
        from gpdesign.retrofit.diagnosis import diagnosis_with_budget

        diagnosis = diagnosis_with_budget(problem, self.hooks(monitor.nested()))
        return result.model_copy(update={"diagnosis": diagnosis, "seconds": monitor.seconds})

    def hooks(self, monitor: Monitor) -> "KindHooks[RetrofitPlant, RetrofitPlan]":
        from gpdesign.retrofit.analysis import RetrofitHooks

        return RetrofitHooks(monitor)

    def held(self) -> "type[HeldDesign[RetrofitPlant, RetrofitPlan]]":
        from gpdesign.retrofit.held import HeldRetrofit

        return HeldRetrofit


KIND = RetrofitKind()
