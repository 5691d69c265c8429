"""A schedule of batches, with the stocks and utility loads that follow from it."""

from collections.abc import Sequence
from typing import Literal

from gpdesign.core.dimensions import INSTANT, LOAD, MASS, MONEY, TIME, Dimension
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


class Changeover(Record):
    """The time that a unit spends between two batches.

    Attributes:
        unit: The unit's name.
        before: The task that it ran.
        after: The task that it runs next.
        start: When the changeover begins.
        end: When it is over.
    """

    unit: Name
    before: Name
    after: Name
    start: Number
    end: Number


class Shipment(Record):
    """An order, and when it leaves.

    Attributes:
        name: The order's name, if it has one.
        material: What is ordered.
        amount: How much.
        due: When it is due.
        time: When it leaves.
        lateness: How long after it is due.
    """

    name: Name | None = None
    material: Name
    amount: Number
    due: Number
    time: Number
    lateness: Number = 0.0


class Move(Record):
    """A batch that rescheduling has changed.

    Attributes:
        task: The task's name.
        change: "moved", "resized", "added" or "dropped".
        old_unit: Where it was to run; none if it is added.
        old_start: When it was to start.
        old_size: How large it was to be.
        unit: Where it now runs; none if it is dropped.
        start: When it now starts.
        size: How large it now is.
    """

    task: Name
    change: Literal["moved", "resized", "added", "dropped"]
    old_unit: Name | None = None
    old_start: Number | None = None
    old_size: Number | None = None
    unit: Name | None = None
    start: Number | None = None
    size: Number | None = None


class NetworkSchedule(Result):
    """A schedule, with the profiles that come from replaying it.

    Attributes:
        goal: "profit" or "makespan".
        batches: In order of start.
        stocks: By material, from time 0 and after each instant's transfers. Unlimited ones have
            none.
        utilities: The load on each.
        events: The event points of the model solved, or else the instants at which material moves.
        running: The problem's `running` batches, from time 0, each with its release.
        changeovers: Those that take time, in order of start.
        orders: When each of the problem's orders leaves, in the problem's order.
        terms: The profit by term, with costs below 0.
        now: For a rescheduling, the time before which nothing was changed.
        moves: For a rescheduling, the batches that differ from the old schedule.
    """

    kind: Literal["network"] = "network"
    goal: Literal["profit", "makespan"] = "profit"
    batches: tuple[Batch, ...] | None = None
    stocks: Named[tuple[Level, ...]] | None = None
    utilities: Named[tuple[Level, ...]] | None = None
    events: Count | None = None
    running: tuple[Batch, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    orders: tuple[Shipment, ...] = ()
    terms: Named[Number] | None = None
    now: Number | None = None
    moves: tuple[Move, ...] | None = None

    def _objective_name(self) -> str:
        return self.goal

    def _objective_dimension(self) -> Dimension:
        return TIME if self.goal == "makespan" else MONEY

    def tables(self) -> list[Table]:
        if self.batches is None:
            return []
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
        terms = [(name, value) for name, value in (self.terms or {}).items() if value]
        if terms:
            terms.append(("profit", float(f"{sum(value for _, value in terms):.11g}")))
        named = ["name"] if any(order.name for order in self.orders) else []
        of_batch = ["unit", "task", "start", "end", "release", "size"]
        tables = [
            _table("Batches", self.batches, of_batch),
            _table("Running at time 0", self.running, [k for k in of_batch if k != "start"]),
            _table("Changeovers", self.changeovers, list(Changeover.model_fields)),
            _table(
                "Orders", self.orders, [*named, "material", "amount", "due", "time", "lateness"]
            ),
            _table("Moves", self.moves or (), list(Move.model_fields)),
            Table("Profit", ("term", "value"), terms, dimensions={"value": MONEY}),
            Table(
                "Stocks",
                ("material", "peak", "final"),
                stocks,
                dimensions={"peak": MASS, "final": MASS},
            ),
            Table("Utilities", ("utility", "peak"), utilities, dimensions={"peak": LOAD}),
        ]
        return [table for table in tables if table.rows]


_DIMENSIONS = {
    **dict.fromkeys(("start", "end", "release", "due", "time", "old start"), INSTANT),
    "lateness": TIME,
    **dict.fromkeys(("size", "amount", "old size"), MASS),
}


def _table(title: str, records: Sequence[Record], keys: Sequence[str]) -> Table:
    columns = [key.replace("_", " ") for key in keys]
    rows = [[getattr(record, key) for key in keys] for record in records]
    dimensions = {column: _DIMENSIONS[column] for column in columns if column in _DIMENSIONS}
    return Table(title, columns, rows, dimensions=dimensions)
