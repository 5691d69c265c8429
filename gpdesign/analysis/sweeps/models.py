"""A study of a design model with added constraints."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.kkt.optimum import Optimum
from gpdesign.analysis.sensitivity.slopes import elasticities_of
from gpdesign.analysis.subjects import Subject
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.analysis.sweeps.problems import cells_of
from gpdesign.analysis.sweeps.programs import outline
from gpdesign.analysis.sweeps.study import Answer, PointSolver
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.plant.hooks import Unfinished
from gpdesign.plant.kind import hooks_for


class ModelStudy(PlantStudy):
    """The constraints are stated anew at each point, since they may hold the plant's numbers."""

    probe_gap = 1e-6

    def __init__(self, added: AddedConstraints, **options: Any) -> None:
        super().__init__(added.model.plant, **options)
        self._added = added
        self.outputs += tuple(map(_column, added.names))
        added.model_of(self.problem, {})._compile()  # What cannot be solved is refused at once.

    @cached_property
    def inputs(self) -> Mapping[str, float]:
        return self.problem.inputs() | self._added.inputs

    def identity(self) -> Any:
        return super().identity(), outline(self._added.constraints), self._added.inputs

    def relaxations(self, paths: Collection[str]) -> None:
        """They know no added constraint."""

    def solver(self, options: Options) -> PointSolver:
        return partial(self._solve, options)

    def _solve(self, options: Options, changes: Mapping[str, float], _: object) -> Answer:
        (of_plant, own), monitor = self._added.split(changes), Monitor(options)
        plant = self.problem.replace(of_plant)
        design = self._added.model_of(plant, own)._run(monitor)
        cells = cells_of(plant, design, self.readers())
        if design.has_solution:
            hooks = hooks_for(plant, monitor)
            subject = Subject.of_plant(plant, design, hooks, options.relax, self._added, own)
            with suppress(Unfinished):
                found = elasticities_of(self._added.names, subject, Optimum.of(subject, monitor))
                cells |= {_column(name): value for name, value in found.items()}
        return cells, None


def _column(constraint: str) -> str:
    return f"{constraint}.elasticity"
