"""A designed multipurpose plant and its campaign plan."""

from typing import ClassVar, Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Count, Named, Number, Record
from gpdesign.core.table import Table


class SizedStage(Record):
    """One stage's vessels.

    Attributes:
        units: How many units take batches in turn.
        volume: Of each vessel.
        in_phase: The vessels in a unit, which share a batch.
        cost: Of all of them.
    """

    units: int | Number
    volume: Number
    in_phase: int | Number = 1
    cost: Number | None = None


class SizedTank(Record):
    """A tank that is bought.

    Attributes:
        volume: Its volume.
        cost: Its cost.
    """

    volume: Number
    cost: Number | None = None


class ProductRun(Record):
    """How a product is made. With tanks, the first three figures are the last stage's.

    Attributes:
        batch_size: The amount in a batch.
        batches: How many are made.
        cycle_time: The time from one batch to the next.
        hours: The time that all its batches take.
        batch_sizes: By stage, in a plant that has places for tanks.
    """

    batch_size: Number
    batches: Number
    cycle_time: Number
    hours: Number
    batch_sizes: Named[Number] | None = None


class Campaign(Record):
    """A stretch of time in which some products run side by side.

    Attributes:
        start: When it starts.
        end: When it ends.
        products: Their names.
    """

    start: Number
    end: Number
    products: tuple[str, ...]


class MultipurposeDesign(Result):
    """The cheapest plant found.

    Attributes:
        relaxed: Whether unit counts may be fractions.
        stages: Each stage's vessels.
        storage: The tanks that are bought, by the stage before.
        products: How each product is made.
        campaigns: What runs when, in time order.
        interruptions: How often a product stops and goes on later.
    """

    objective_name: ClassVar[str] = "cost"

    kind: Literal["multipurpose"] = "multipurpose"
    relaxed: bool = False
    stages: Named[SizedStage] | None = None
    storage: Named[SizedTank] | None = None
    products: Named[ProductRun] | None = None
    campaigns: tuple[Campaign, ...] | None = None
    interruptions: Count | None = None

    def _objective_name(self) -> str:
        return "relaxed cost" if self.relaxed else self.objective_name

    def tables(self) -> list[Table]:
        if not (self.stages and self.products):
            return []
        tables = [
            self._stage_table(),
            Table(
                "Tanks",
                ("after stage", "volume", "cost"),
                [(name, tank.volume, tank.cost) for name, tank in (self.storage or {}).items()],
            ),
            Table(
                "Products",
                ("product", "batch size", "batches", "cycle time", "hours"),
                [
                    (name, run.batch_size, run.batches, run.cycle_time, run.hours)
                    for name, run in self.products.items()
                ],
            ),
            Table(
                "Batch sizes by stage",
                ("product", *self.stages),
                [
                    (name, *(run.batch_sizes.get(stage) for stage in self.stages))
                    for name, run in self.products.items()
                    if run.batch_sizes and self.storage
                ],
            ),
            Table(
                "Campaigns",
                ("start", "end", "products"),
                [(run.start, run.end, ", ".join(run.products)) for run in self.campaigns or ()],
            ),
        ]
        return [table for table in tables if table.rows]

    def _stage_table(self) -> Table:
        stages = self.stages or {}
        if all(stage.in_phase == 1 for stage in stages.values()):
            rows = [(name, s.units, s.volume, s.cost) for name, s in stages.items()]
            return Table("Stages", ("stage", "units", "volume", "cost"), rows)
        return Table(
            "Stages",
            ("stage", "units", "in phase", "volume", "cost"),
            [(name, s.units, s.in_phase, s.volume, s.cost) for name, s in stages.items()],
        )
