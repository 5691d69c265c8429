"""The rows of a held design so far, and the blocks of points that are left."""

import hashlib
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpdesign.analysis.sweeps.held.result import HeldSweep
from gpdesign.analysis.sweeps.held.rows import ColumnRows
from gpdesign.analysis.sweeps.held.study import HeldStudy
from gpdesign.analysis.sweeps.ledger import Ledger
from gpdesign.analysis.sweeps.plan import SweepPlan
from gpdesign.analysis.sweeps.runner import Lane
from gpdesign.analysis.sweeps.study import FAILED, Cells
from gpdesign.core.arrays import Ints


class BlockLedger(Ledger[Ints]):
    """A task is the numbers of its points."""

    def __init__(self, study: HeldStudy, plan: SweepPlan) -> None:
        super().__init__(study, plan, ("status", *study.outputs, "message"))
        self._stages = tuple(study.stages)
        self._length = study.block_length(plan.paths)
        self._is_done = np.zeros(plan.size, bool)
        self._values = {name: plan.column(name) for name in plan.axes}
        self._results: dict[str, Any] = {name: np.full(plan.size, np.nan) for name in study.outputs}
        self._results |= {name: np.full(plan.size, None) for name in ("status", "message")}
        known = {"point": np.arange(plan.size), **self._values, **self._results}
        if plan.has_scenarios:
            known["scenario"] = np.array(list(plan.scenarios), object).repeat(plan.per_scenario)
            for name, values in self._values.items():
                if (resting := plan.axes[name].resting) is not None:
                    known[name] = np.where(np.isnan(values), resting, values)
        self._table = {name: known[name] for name in self.columns}

    def identity(self) -> Any:
        digests = {
            name: hashlib.sha256(each.data).hexdigest() for name, each in self._values.items()
        }
        return list(self.plan.scenarios), digests

    def restore(self, number: int, cells: Cells) -> None:
        self._keep(number, cells)

    def lanes(self) -> list[Lane[Ints]]:
        left = np.flatnonzero(~self._is_done)
        starts = range(0, len(left), self._length)
        return [Lane(deque([left[start : start + self._length]])) for start in starts]

    def changes(self, task: Ints) -> Mapping[str, Any]:
        found: dict[str, Any] = {}
        for name, axis in self.plan.axes.items():
            values = self._values[name][task]
            for path, column in axis.columns(values):
                # Two scenarios may reach one input by different parameters.
                found[path] = (
                    np.where(np.isnan(values), found[path], column) if path in found else column
                )
        return found

    def take(self, task: Ints, cells: Cells) -> ColumnRows:
        self._keep(task, cells)
        return ColumnRows(self._table, task)

    def _keep(self, places: Ints | int, cells: Cells) -> None:
        for name, column in self._results.items():
            column[places] = cells.get(name)
        self._is_done[places] = True

    def rows(self) -> ColumnRows:
        return ColumnRows(self._table, np.flatnonzero(self._is_done))

    def result(self, notes: Sequence[str]) -> HeldSweep:
        failures = self._results["message"][self._results["status"] == FAILED]
        plan, fields = self.plan, self._common_fields(filter(None, failures), notes)
        grid = (name for name in plan.varied if name not in plan.drawn)
        listed = (*["scenario"] * plan.has_scenarios, *grid)
        return HeldSweep(**fields, listed=listed, stages=self._stages)
