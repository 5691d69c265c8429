"""A designed multipurpose plant and its campaign plan."""

from typing import ClassVar, Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Count, Named, Number, Record
from gpdesign.core.table import Table


class SizedStage(Record):
    """`units` groups take turns; in each, `in_phase` vessels of `volume` share a batch."""

    units: int | Number
    volume: Number
    in_phase: int | Number = 1
    cost: Number | None = None


class SizedTank(Record):
    volume: Number
    cost: Number | None = None


class ProductRun(Record):
    """How a product is made. With tanks, the first three figures are the last stage's."""

    batch_size: Number
    batches: Number
    cycle_time: Number
    hours: Number
    batch_sizes: Named[Number] | None = None
    """By stage, in a plant that has places for tanks."""


class Campaign(Record):
    """A stretch of time in which these products run side by side."""

    start: Number
    end: Number
    products: tuple[str, ...]


class MultipurposeDesign(Result):
    """The cheapest plant found. `storage` holds the tanks that are bought, by the stage before."""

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
