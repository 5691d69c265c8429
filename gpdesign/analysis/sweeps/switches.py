"""Locates the values of one parameter at which the unit counts change, by bisection."""

from collections import deque
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from gpdesign.analysis.sweeps.plan import Point, SweepPlan
from gpdesign.analysis.sweeps.runner import Lane, Runner
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.switch import Switch
from gpdesign.analysis.sweeps.values import tidy
from gpdesign.core.status import Status

_WIDTH = 1e-5
_MOST_ROUNDS = 40
_MOST_PROBES = 5000

Choice = tuple[Any, ...]
"""The counts at a point; empty where it is infeasible."""


class SwitchFinder:
    """`found` is right at any time; `narrow` makes it precise."""

    def __init__(
        self, study: SweepStudy, plan: SweepPlan, rows: Iterable[Mapping[str, Any]]
    ) -> None:
        self._study = study
        ((self._name, self._axis),) = plan.axes.items()
        self._choices: dict[float, Choice] = {}
        self._probed: set[float] = set()
        for row in rows:
            self._note(row[self._name], row)

    def narrow(self, runner: Runner[Point]) -> None:
        options = self._study.options
        strict = options.model_copy(update={"gap": min(options.gap, self._study.probe_gap)})
        for _ in range(_MOST_ROUNDS):
            middles = (self._middle(low, high) for low, high in self._brackets())
            probes = [value for value in middles if value is not None and value not in self._probed]
            # Among tied designs every probe may show a new switch.
            if not probes or len(self._probed) + len(probes) > _MOST_PROBES:
                return
            self._probed.update(probes)
            lanes = [Lane(deque([Point(0, None, {self._name: value})])) for value in probes]
            for point, cells in runner.solve(lanes, strict):
                self._note(point.values[self._name], cells)

    def found(self) -> tuple[Switch, ...]:
        return tuple(self._switch(low, high) for low, high in self._brackets())

    def _note(self, value: float, cells: Mapping[str, Any]) -> None:
        """Only what is proved tells where a switch is."""
        gap = cells.get("gap")
        if cells["status"] == Status.INFEASIBLE:
            self._choices[value] = ()
        elif cells["status"] == Status.OPTIMAL or (
            gap is not None and gap <= self._study.options.gap
        ):
            self._choices[value] = (True, *(cells[name] for name in self._study.counts))

    def _brackets(self) -> list[tuple[float, float]]:
        pairs = pairwise(sorted(self._choices))
        return [(low, high) for low, high in pairs if self._choices[low] != self._choices[high]]

    def _middle(self, low: float, high: float) -> float | None:
        if self._axis.whole:
            return (low + high) // 2 if high - low > 1 else None
        return tidy((low + high) / 2) if high - low > _WIDTH * max(-low, high) else None

    def _switch(self, low: float, high: float) -> Switch:
        below, above = self._choices[low], self._choices[high]
        changes: dict[str, Any] = {"feasible": (bool(below), bool(above))}
        if below and above:
            sides = zip(self._study.counts, below[1:], above[1:], strict=True)
            changes = {name: (before, after) for name, before, after in sides if before != after}
        value = high if self._axis.whole else tidy((low + high) / 2)
        return Switch(value=value, low=low, high=high, changes=changes)
