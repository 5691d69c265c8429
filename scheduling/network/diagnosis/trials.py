"""Brief searches of changed problems, and the test that a fix works."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Context
from typing import Any

from gpdesign.core.errors import InputError
from scheduling.network.check import broken_rules
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.search.rounds import brief_search
from scheduling.network.search.tidy import tidy

_MONEY_KEYS = "price", "fixed_cost", "variable_cost", "late_cost"


class Trials:
    """`best` is the search that found no schedule. Every trial has its past and its limits."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.problem, self.past = best, best.plant.given, best.plant.past
        self.undecided = 0
        """How many trials have ended with neither a schedule nor a proof."""

    def without_money(self) -> dict[str, Any]:
        """The problem's data with every sum 0, so that a trial can set an aim of its own."""
        data = self.problem.model_dump(mode="json")
        ways = [way for task in data["tasks"].values() for way in task["units"].values()]
        for record in (
            *data["materials"].values(),
            *data["utilities"].values(),
            *ways,
            *data["orders"],
        ):
            record.update({key: 0.0 for key in _MONEY_KEYS if record.get(key) is not None})
        return data | {"objective": "profit", "changeover_costs": {}}

    def search(
        self, data: Mapping[str, Any], *, soft: bool = False, kept: Sequence[int] | None = None
    ) -> Incumbent | None:
        """None if the data are no valid problem. With `kept`, only those orders are in it."""
        past = self.past
        if kept is not None:
            kept = sorted({*kept, *past.leaves})
            data = {**data, "orders": [data["orders"][place] for place in kept]}
            leaves = {kept.index(place): time for place, time in past.leaves.items()}
            past = replace(past, leaves=leaves)
        try:
            plant = Plant(NetworkProblem.from_dict(data), past=past)
        except InputError:
            return None
        found = Incumbent(plant, self.best.monitor.nested(), soft=soft)
        brief_search(found)
        if found.replay:
            tidy(found)
        self.undecided += not (found.replay or found.infeasible)
        return found

    def first_that_works(
        self, replay: Replay, options: Iterable[dict[str, Any]], gone: Sequence[int] = ()
    ) -> dict[str, Any] | None:
        """The first changes under which the schedule of a trial keeps every rule.

        `gone` holds the places of the orders that they drop.
        """
        batches = [batch for batch in replay.batches if batch.task in self.problem.tasks]
        releases = {batch.unit: batch.release for batch in replay.running}
        leaves = dict(enumerate(time for k, time in enumerate(replay.leaves) if k not in gone))
        for changes in options:
            with suppress(InputError):
                problem = self.problem.replace(changes)
                again = Replay(
                    problem, batches, releases, replay.changeovers, leaves, self.past.now
                )
                if not any(broken_rules(again)):
                    return changes
        return None


def rounded(value: float, direction: str, digits: int = 6) -> float:
    """To so many digits, on the safe side."""
    return float(Context(prec=digits, rounding=direction).create_decimal(f"{value:.11g}"))
