"""A study of a held design, whose points are worked out in blocks."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpdesign.analysis.base import design_for
from gpdesign.analysis.sweeps.problems import ProblemStudy
from gpdesign.analysis.sweeps.study import FAILED, Answer, Cells, PointSolver, failure
from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import Fault, GpdesignError, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.paths import locate
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.core.status import Status
from gpdesign.plant.held import FULL, HeldDesign, Use
from gpdesign.plant.kind import DesignKind, hooks_for

_ONE_BY_ONE = 20
"""Points in a block on the general route."""
_UNCERTAINTY = ("service_level", "demand_correlation", "demand_sd")
_EQUIPMENT = ("stages", "storage")


class HeldStudy(ProblemStudy):
    """Its `problem` is the plant without its service level: at each point the demand is known."""

    is_held = True

    def __init__(self, plant: Problem, design: Result, **options: Any) -> None:
        monitor = Monitor(Options())
        hooks_for(plant, monitor)
        self.design = design_for(plant, design, monitor, bool(options.get("relax")))
        super().__init__(_certain(plant), **options)
        inputs = plant.inputs()
        self.correlation = inputs.get("demand_correlation", 0.0)
        self.distributions = {
            demand: f"normal({inputs[demand]!r},{deviation!r})"
            for path, deviation in inputs.items()
            if path.endswith(".demand_sd") and deviation and (demand := path.removesuffix("_sd"))
        }
        held = self._held(self.options)
        self.stages = held.stages
        shares = [share_column(name, sort) for sort in ("time", "size") for name in self.stages]
        self.objective_name, self.main_output = "load", held.main_output
        self.outputs = ("load", "shortfall", *["profit"] * held.earns, *shares)

    def _outputs(self) -> Iterable[Any]:
        return ()

    @cached_property
    def unset(self) -> Sequence[str]:
        return [path for path in super().unset if path.rpartition(".")[2] not in _UNCERTAINTY]

    def input_at(self, path: str) -> tuple[str, float | None]:
        if path.rpartition(".")[2] in _UNCERTAINTY:
            cause = "cannot vary with the design held, where each sample's demand is known"
            raise InputError([Fault(path, f"{cause}; give the demand itself a distribution")])
        return super().input_at(path)

    def identity(self) -> Any:
        design = self.design.model_dump(mode="json", exclude_defaults=True)
        return super().identity(), [design.get(key) for key in _EQUIPMENT]

    def block_length(self, paths: Collection[str]) -> int:
        return self._held(self.options).at_once(paths) or _ONE_BY_ONE

    def solver(self, options: Options) -> PointSolver:
        return _BlockSolver(self._held(options), self.outputs)

    def _held(self, options: Options) -> HeldDesign[Any, Any]:
        monitor = Monitor(options.model_copy(update={"time_limit": None}))
        kind = kind_of(self.problem)
        assert isinstance(kind, DesignKind)
        return kind.held()(kind.hooks(monitor), self.problem, self.design)


def share_column(stage: str, sort: str) -> str:
    return f"stages.{stage}.{sort}_share"


class _BlockSolver:
    """Takes the samples together where the design allows it, and the rest one by one."""

    def __init__(self, held: HeldDesign[Any, Any], outputs: tuple[str, ...]) -> None:
        self._held, self._outputs = held, outputs

    def __call__(self, changes: Mapping[str, Floats], _: object) -> Answer:
        count = len(next(iter(changes.values())))
        table, messages = np.full((len(self._outputs), count), np.nan), np.full(count, None)
        left: Ints = np.arange(count)
        if self._held.at_once(changes.keys()):
            left = self._together(changes, table, messages)
        for place in left.tolist():
            given = {path: float(values[place]) for path, values in changes.items()}
            try:
                plant = self._held.plant.replace({p: v for p, v in given.items() if v == v})
                self._fill(table, [place], self._held.use(plant))
            except GpdesignError as error:
                messages[place] = failure(error)["message"]
        return self._cells(table, messages), None

    def _together(self, changes: Mapping[str, Floats], table: Floats, messages: Any) -> Ints:
        """Gives the samples that are left: those with a zero, which only some inputs may be."""
        is_plain = np.ones(table.shape[1], bool)
        for path, values in changes.items():
            if not values.min() > 0:
                is_plain &= values > 0
                for place in np.flatnonzero(values < 0):
                    cause = f"{path}: cannot be below 0, as {values[place]:.6g} is"
                    messages[place] = messages[place] or cause
        if is_plain.any():
            kept = changes if is_plain.all() else {p: v[is_plain] for p, v in changes.items()}
            self._fill(table, is_plain, self._held.uses(kept))
        return np.flatnonzero(~is_plain & ~messages.astype(bool))

    def _fill(self, table: Floats, places: Any, use: Use) -> None:
        profit = [use.profit] * self._held.earns
        figures = use.load, use.shortfall, *profit, *use.time_shares.T, *use.size_shares.T
        for row, values in zip(table, figures, strict=True):
            row[places] = values

    def _cells(self, table: Floats, messages: Any) -> Cells:
        names = np.array([str(Status.FEASIBLE), str(Status.INFEASIBLE), FAILED], object)
        load = table[0]
        statuses = names[np.where(np.isnan(load), 2, load > FULL)]
        messages[np.isinf(load)] = "a product cannot be made at all on this equipment"
        table[np.isinf(table)] = np.nan
        return dict(zip(self._outputs, table, strict=True), status=statuses, message=messages)


def _certain(plant: Problem) -> Problem:
    paths = [path for path in plant.inputs() if path.rpartition(".")[2] in _UNCERTAINTY]
    if not paths:
        return plant
    data = plant.model_dump(mode="json")
    for path in paths:
        container, key = locate(data, path)
        del container[key]
    return plant.from_dict(data)
