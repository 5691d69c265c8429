"""A study of a design model with added constraints."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from gpdesign.analysis.added import AddedConstraints, formulated
from gpdesign.analysis.kkt.following import Following
from gpdesign.analysis.kkt.optimum import Optimum
from gpdesign.analysis.sensitivity.slopes import elasticities_of
from gpdesign.analysis.subjects import Subject
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.analysis.sweeps.problems import cells_of
from gpdesign.analysis.sweeps.programs import outline
from gpdesign.analysis.sweeps.study import Answer, PointSolver
from gpdesign.analysis.sweeps.together import ModelRelaxations
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.search.run import Outcome
from gpdesign.plant.hooks import Unfinished
from gpdesign.plant.inputs import traced
from gpdesign.plant.kind import hooks_for
from gpdesign.plant.relaxations import Relaxation, Relaxations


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

    def _relaxations(self, paths: Collection[str]) -> Relaxations | None:
        plant, added = self.problem, self._added
        if not hooks_for(plant, Monitor(self.options)).sweeps_one_model(plant):
            return None
        model = formulated(traced(plant))
        constraints, places, _ = added.on(model, {})
        wanted = {*paths, *added.names}
        return _AddedRelaxations.of(self, model.with_constraints(constraints), wanted, places)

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


class _AddedRelaxations(ModelRelaxations):
    """The factor on each added constraint stays a column too, for its elasticity."""

    _study: ModelStudy
    _rounds = 1  # The elasticities know no lazy row.

    @cached_property
    def _following(self) -> Following:
        return Following(self._program, self._compiled.varied)

    def _answer(
        self, changes: Mapping[str, float], outcome: Outcome, monitor: Monitor
    ) -> Relaxation | None:
        assert outcome.x is not None
        added, measure = self._study._added, self._program.measure
        factors = self._compiled.varied[[self._paths.index(name) for name in added.names]]
        if (slopes := self._following.slopes(outcome.x, factors)) is None:
            return None
        # The added constraints are checked on CVXPY's own expressions, at this point's values.
        for (parameter, place), value in zip(self._places, self._values(changes), strict=True):
            parameter.value.flat[place] = value
        found = super()._answer(added.split(changes)[0], outcome, monitor)
        if not found or found.objective <= 0:
            return found
        growth = found.objective - measure.constant if measure.logarithmic else 1.0
        elasticities = (slopes * growth / found.objective).round(9) + 0.0
        named = zip(map(_column, added.names), elasticities.tolist(), strict=True)
        return found._replace(figures={**found.figures, **dict(named)})


def _column(constraint: str) -> str:
    return f"{constraint}.elasticity"
