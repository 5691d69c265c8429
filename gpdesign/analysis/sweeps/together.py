"""The relaxed optima of any design model at many values of its inputs, found side by side.

The inputs that vary stay columns of one program, so a point is only a box. Each point then gets
its kind's own result, and the usual independent check.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gpdesign.analysis.sweeps.problems import ProblemStudy
from gpdesign.core.checking import checked
from gpdesign.core.errors import GpdesignError, ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.relaxation.interior.rows import Settings
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.run import Outcome
from gpdesign.engine.search.together import continuous, solve_together
from gpdesign.plant.changes import validly_changed
from gpdesign.plant.inputs import Places, bindable
from gpdesign.plant.model import DesignModel
from gpdesign.plant.relaxations import Relaxation, Relaxations

_ENTRIES_AT_ONCE = 40_000
_MOST_AT_ONCE = 250
_FEWEST_AT_ONCE = 3


class ModelRelaxations(Relaxations):
    _rounds = 6
    """Each solves again, with the lazy rows found so far, the points that broke one."""

    def __init__(self, study: ProblemStudy, model: DesignModel[Any, Any], places: Places) -> None:
        """`model` is that of the traced plant, and `places` are those of the inputs that vary."""
        self._study, self._model, self._outputs = study, model, study.readers()
        model._tidies = False
        self._paths = [path for path, own in places.items() for _ in own]
        self._places = [place for own in places.values() for place in own]
        self._resting = [float(np.ravel(parameter.value)[k]) for parameter, k in self._places]
        self._compiled = compile_problem(model.problem, reward=model.reward, varied=self._places)
        self._program = program = model._program(self._compiled, relax=True)
        entries = program.matrix.nnz + program.exponents.nnz
        self.at_once = min(_ENTRIES_AT_ONCE // entries, _MOST_AT_ONCE)

    @classmethod
    def of(
        cls,
        study: ProblemStudy,
        model: DesignModel[Any, Any],
        paths: Collection[str],
        more: Places | None = None,
    ) -> Self | None:
        """None for a large model, an input that shapes it, or choices that relaxing leaves.

        Such are catalogues, optional tanks, whole batches, charged expansions and profits. `more`
        has the places of inputs that are not the plant's.
        """
        places = {**bindable(model.problem, model.reward), **(more or {})}
        if not all(map(places.get, paths)):
            return None
        try:
            found = cls(study, model, {path: places[path] for path in sorted(paths)})
        except ModelError:
            return None
        return found if found.at_once >= _FEWEST_AT_ONCE and continuous(found._program) else None

    def solve(self, points: Sequence[Mapping[str, float]]) -> list[Relaxation | None]:
        table = np.log([self._values(point) for point in points])
        found: list[Relaxation | None] = [None] * len(points)
        left, monitor = list(range(len(points))), Monitor(self._study.options)
        lazy = BestPoint(self._program, monitor)
        for _ in range(self._rounds):
            outcomes = solve_together(lazy.program, Settings(self._compiled.varied, table[left]))
            tried, left = left, []
            for place, outcome in outcomes.items():
                k, known = tried[place], replace(outcome, separators=tuple(lazy.separators))
                try:
                    found[k] = self._answer(points[k], known, monitor)
                except GpdesignError:  # It is refused, or it breaks a lazy row.
                    if outcome.x is not None and not lazy.separate(outcome.x):
                        left.append(k)
            if not left:
                break
        return found

    def _values(self, point: Mapping[str, float]) -> list[float]:
        return [point.get(*each) for each in zip(self._paths, self._resting, strict=True)]

    def _answer(
        self, changes: Mapping[str, float], outcome: Outcome, monitor: Monitor
    ) -> Relaxation | None:
        plant = validly_changed(self._study.problem, changes)
        result = self._model._obedient_result(plant, self._compiled, outcome, monitor)
        result = checked(plant, result)
        figures = {output.name: output.read(result) for output in self._outputs}
        return Relaxation(result.objective, result.bound, figures)
