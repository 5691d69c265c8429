"""Relaxed points in groups, where a group can be solved side by side."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence, Set
from math import inf
from typing import Any

from gpdesign.analysis.sweeps.ledger import PointLedger
from gpdesign.analysis.sweeps.plan import Point, SweepPlan
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.analysis.sweeps.result import Row
from gpdesign.analysis.sweeps.runner import Lane
from gpdesign.analysis.sweeps.study import Answer, Cells, solve_point, verdict_cells
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.status import Status
from gpdesign.plant.relaxations import Relaxations

_this_thread = threading.local()


class GroupLedger(PointLedger):
    """A task is a list of points."""

    def __init__(self, study: PlantStudy, plan: SweepPlan, length: int) -> None:
        super().__init__(study, plan)
        self._length, self.solve = length, solve_group

    def lanes(self) -> list[Lane[Any]]:
        return [Lane(deque([group])) for group in self._left_in_runs(self._length)]

    def changes(self, task: Any) -> Any:
        return [self.plan.changes(point) for point in task]

    def restore(self, number: int, cells: Cells) -> None:
        super().take(self.plan.points[number], cells)

    def take(self, task: Any, cells: Cells) -> Sequence[Row]:
        group: Sequence[Point] = task
        pairs = zip(group, cells.get("each") or [cells] * len(group), strict=True)
        return [row for pair in pairs for row in PointLedger.take(self, *pair)]


def relaxations_for(study: PlantStudy, paths: Set[str]) -> Relaxations | None:
    """Each thread keeps the last that it made."""
    if getattr(_this_thread, "key", None) != (study.token, paths):
        _this_thread.relaxations = study.relaxations(paths)
        _this_thread.key = study.token, paths
    found: Relaxations | None = _this_thread.relaxations
    return found


def solve_group(
    study: PlantStudy, options: Options, points: Sequence[Mapping[str, float]], _: object
) -> Answer:
    """A point that is not proved together with the others is solved by itself."""
    started, found = time.perf_counter(), dict[int, Cells]()
    places = [k for k, point in enumerate(points) if all(0 < v < inf for v in point.values())]
    relaxations = relaxations_for(study, {path for point in points for path in point})
    answers = relaxations.solve([points[k] for k in places]) if relaxations and places else []
    monitor, seconds = Monitor(options), round((time.perf_counter() - started) / len(points), 6)
    for place, answer in zip(places, answers, strict=False):
        verdict = answer and monitor.outcome(answer.objective, answer.bound)
        if answer and verdict and verdict["status"] is Status.OPTIMAL:
            found[place] = {**answer.figures, **verdict_cells(verdict), "seconds": seconds}
    near = None
    for place, point in enumerate(points):
        if place not in found:
            found[place], near = solve_point(study, options, point, near)
    return {"each": [found[place] for place in range(len(points))]}, None
