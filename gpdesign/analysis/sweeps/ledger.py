"""The rows of a sweep so far, and the tasks that are left."""

import math
import re
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, Generic

from gpdesign.analysis.sweeps.plan import Point, SweepPlan
from gpdesign.analysis.sweeps.result import Row, Sweep
from gpdesign.analysis.sweeps.runner import Lane, Runner, T
from gpdesign.analysis.sweeps.study import FAILED, Answer, Cells, SweepStudy, solve_point
from gpdesign.analysis.sweeps.switch import Switch
from gpdesign.analysis.sweeps.switches import SwitchFinder
from gpdesign.analysis.sweeps.units import dimension_of
from gpdesign.core.schema import FrozenDict


class Ledger(ABC, Generic[T]):
    def __init__(self, study: SweepStudy, plan: SweepPlan, results: Sequence[str]) -> None:
        self.study, self.plan = study, plan
        self.solve: Callable[..., Answer] = solve_point
        """What a worker does with a task."""
        self.columns = ("point", *["scenario"] * plan.has_scenarios, *plan.axes, *results)
        self._resting = {name: axis.resting for name, axis in plan.axes.items()}

    def inputs_of(self, number: int) -> dict[str, Any]:
        """The cells of a point that the plan gives."""
        point = self.plan.point(number)
        named = {"scenario": point.scenario} if self.plan.has_scenarios else {}
        return {**named, **self._resting, **point.values}

    @abstractmethod
    def identity(self) -> Any:
        """Plain data that is equal for equal points."""

    @abstractmethod
    def restore(self, number: int, cells: Cells) -> None:
        """Take a row from an earlier run."""

    @abstractmethod
    def lanes(self) -> list[Lane[T]]:
        """The tasks for the points that have no row."""

    @abstractmethod
    def changes(self, task: T) -> Mapping[str, Any]: ...

    @abstractmethod
    def take(self, task: T, cells: Cells) -> Sequence[Row]:
        """Keep a task's answer. Gives its rows."""

    @abstractmethod
    def rows(self) -> Sequence[Row]:
        """In the order of the points."""

    def find_switches(self, runner: Runner[T]) -> None:
        """Where that has a meaning."""

    @abstractmethod
    def result(self, notes: Sequence[str]) -> Sweep: ...

    def _common_fields(self, failures: Iterable[str], notes: Sequence[str]) -> dict[str, Any]:
        study, plan = self.study, self.plan
        measures = getattr(study.problem, "measures", None)
        return {
            "kind": study.kind,
            "objective_name": study.objective_name,
            "parameters": tuple(plan.axes),
            "counts": study.counts,
            "columns": self.columns,
            "rows": self.rows(),
            "planned": plan.size,
            "sampled": plan.sampled,
            "relaxed": study.options.relax,
            "measures": measures,
            "dimensions": {
                name: dimension_of(study.problem, axis.inputs)
                for name, axis in plan.axes.items()
                if measures and not axis.scales
            },
            "notes": tuple(notes),
            "impossible": self._impossible(failures),
        }

    def _impossible(self, failures: Iterable[str]) -> Mapping[str, int]:
        """The refusal of a value begins with its path. So a resumed file tells this too."""
        paths = self.plan.paths.union(self.study.inputs)
        starts = ((text[: end.start()] for end in re.finditer(": ", text)) for text in failures)
        refused = (next(filter(paths.__contains__, each), None) for each in starts)
        return FrozenDict(Counter(filter(None, refused)).most_common())


class PointLedger(Ledger[Point]):
    """For points that are solved one by one."""

    def __init__(self, study: SweepStudy, plan: SweepPlan) -> None:
        verdict = "status", "objective", "bound", "gap"
        super().__init__(study, plan, (*verdict, *study.outputs, "seconds", "message"))
        self._rows: dict[int, Row] = {}
        self._finder: SwitchFinder | None = None

    def identity(self) -> Any:
        return self.plan.points

    def restore(self, number: int, cells: Cells) -> None:
        self.take(self.plan.points[number], cells)

    def lanes(self) -> list[Lane[Point]]:
        """Long enough for each point to gain from the one before, and many enough to share."""
        length = math.ceil(math.sqrt(self.plan.size) / 2)
        return [Lane(deque(points)) for points in self._left_in_runs(length)]

    def _left_in_runs(self, length: int) -> list[list[Point]]:
        left = (point for point in self.plan.points if point.number not in self._rows)
        return [list(run) for _, run in groupby(left, lambda point: point.number // length)]

    def changes(self, task: Point) -> Mapping[str, Any]:
        return self.plan.changes(task)

    def take(self, task: Point, cells: Cells) -> Sequence[Row]:
        known = {**cells, **self.inputs_of(task.number), "point": task.number}
        self._rows[task.number] = FrozenDict({name: known.get(name) for name in self.columns})
        return [self._rows[task.number]]

    def rows(self) -> Sequence[Row]:
        return tuple(self._rows[number] for number in sorted(self._rows))

    def find_switches(self, runner: Runner[Point]) -> None:
        if self.plan.is_line and not self.study.options.relax:
            self._finder = SwitchFinder(self.study, self.plan, self.rows())
            self._finder.narrow(runner)

    def result(self, notes: Sequence[str]) -> Sweep:
        switches: tuple[Switch, ...] | None = self._finder.found() if self._finder else None
        failures = (row["message"] or "" for row in self.rows() if row["status"] == FAILED)
        return Sweep(**self._common_fields(failures, notes), switches=switches)
