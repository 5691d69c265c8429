"""What the library asks of a kind that designs plants."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.kinds import Kind, P, R
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of

if TYPE_CHECKING:
    from gpdesign.plant.held import HeldDesign
    from gpdesign.plant.hooks import KindHooks


class DesignKind(Kind[P, R]):
    """With its hooks it gets uniqueness, sensitivity, capacity, sweeps and diagnoses."""

    default_gap = 1e-5
    is_design = True

    @abstractmethod
    def hooks(self, monitor: Monitor) -> "KindHooks[P, R]": ...

    def held(self) -> "type[HeldDesign[P, R]]":
        """What plans the use of a design's equipment at other inputs. A kind may have a faster."""
        from gpdesign.plant.held import HeldDesign

        return HeldDesign

    def explained(self, problem: P, result: R, monitor: Monitor) -> R:
        from gpdesign.plant.diagnosis.explain import diagnosis_of

        diagnosis = diagnosis_of(problem, self.hooks(monitor.nested()))
        return result.model_copy(update={"diagnosis": diagnosis, "seconds": monitor.seconds})


def hooks_for(plant: Problem, monitor: Monitor) -> "KindHooks[Any, Any]":
    if not isinstance(kind := kind_of(plant), DesignKind):
        raise InputError([Fault("kind", f"this analysis is for designs, not for {kind.name}")])
    return kind.hooks(monitor)
