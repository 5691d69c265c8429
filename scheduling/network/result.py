"""A schedule of batches, with the stocks and utility loads that follow from it."""

from typing import Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Count, Name, Named, Number, Record
from gpdesign.core.table import Table


class Batch(Record):
    """One batch of a task on a unit.

    Attributes:
        task: The task's name.
        unit: The unit's name.
        start: When it takes its inputs.
        end: When it is done.
        release: When it gives its outputs and frees the unit.
        size: Its size.
    """

    task: Name
    unit: Name
    start: Number
    end: Number
    release: Number
    size: Number


class Level(Record):
    """A step of a profile.

    Attributes:
        time: When it begins.
        amount: What holds until the next step.
    """

    time: Number
    amount: Number


class NetworkSchedule(Result):
    """A schedule, with the profiles that come from replaying it.

    Attributes:
        goal: "profit" or "makespan".
        batches: In order of start.
        stocks: By material, from time 0 and after each instant's transfers. Unlimited ones have
            none.
        utilities: The load on each.
        events: The event points of the model solved, or else the instants at which material moves.
    """

    kind: Literal["network"] = "network"
    goal: Literal["profit", "makespan"] = "profit"
    batches: tuple[Batch, ...] | None = None
    stocks: Named[tuple[Level, ...]] | None = None
    utilities: Named[tuple[Level, ...]] | None = None
    events: Count | None = None

    def _objective_name(self) -> str:
        return self.goal

    def tables(self) -> list[Table]:
        if self.batches is None:
            return []
        batches = [(b.unit, b.task, b.start, b.end, b.release, b.size) for b in self.batches]
        stocks = [
            (name, max(level.amount for level in levels), levels[-1].amount)
            for name, levels in (self.stocks or {}).items()
            if levels
        ]
        utilities = [
            (name, max(level.amount for level in levels))
            for name, levels in (self.utilities or {}).items()
            if levels
        ]
        tables = [
            Table("Batches", ("unit", "task", "start", "end", "release", "size"), batches),
            Table("Stocks", ("material", "peak", "final"), stocks),
            Table("Utilities", ("utility", "peak"), utilities),
        ]
        return [table for table in tables if table.rows]
