"""A schedule of batches, with the stocks and utility loads that follow from it."""

from typing import Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Count, Name, Named, Number, Record
from gpdesign.core.table import Table


class Batch(Record):
    """Takes its inputs at `start`, runs until `end`, and gives its outputs at `release`."""

    task: Name
    unit: Name
    start: Number
    end: Number
    release: Number
    size: Number


class Level(Record):
    """A step of a profile: `amount` holds from `time` until the next step."""

    time: Number
    amount: Number


class NetworkSchedule(Result):
    """`batches` is the schedule, in order of start; the profiles come from replaying it."""

    kind: Literal["network"] = "network"
    goal: Literal["profit", "makespan"] = "profit"
    batches: tuple[Batch, ...] | None = None
    stocks: Named[tuple[Level, ...]] | None = None
    """From time 0, after each instant's transfers. Unlimited materials have none."""
    utilities: Named[tuple[Level, ...]] | None = None
    events: Count | None = None
    """The event points of the model solved, or else the instants at which material moves."""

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
