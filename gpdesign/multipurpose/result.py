"""A designed multipurpose plant and its campaign plan."""

from typing import ClassVar, Literal

from gpdesign.core.dimensions import MASS, MONEY, TIME, VOLUME
from gpdesign.core.result import Result
from gpdesign.core.schema import Count, Named, Number, Record
from gpdesign.core.table import Table
from gpdesign.plant.sized import Sized, stage_table


class SizedStage(Sized, Record):
    """One stage's vessels, or its semicontinuous units.

    Attributes:
        units: How many units take batches in turn.
        volume: Of each vessel.
        in_phase: The vessels in a unit, which share a batch.
        cost: Of all of them.
        rate: Of each semicontinuous unit, in place of a volume.
    """

    units: int | Number
    volume: Number | None = None
    in_phase: int | Number = 1
    cost: Number | None = None
    rate: Number | None = None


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
        hours: The time that its campaign takes, with any setup.
        batch_sizes: By stage, in a plant that has places for tanks.
    """

    batch_size: Number
    batches: int | Number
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
        batch_costs: What all the batches cost, if any product has a batch_cost.
    """

    objective_name: ClassVar[str] = "cost"

    kind: Literal["multipurpose"] = "multipurpose"
    relaxed: bool = False
    stages: Named[SizedStage] | None = None
    storage: Named[SizedTank] | None = None
    products: Named[ProductRun] | None = None
    campaigns: tuple[Campaign, ...] | None = None
    interruptions: Count | None = None
    batch_costs: Number | None = None

    def _objective_name(self) -> str:
        return "relaxed cost" if self.relaxed else self.objective_name

    def tables(self) -> list[Table]:
        if not (self.stages and self.products):
            return []
        tables = [
            stage_table(
                self.stages,
                {"units": [stage.units for stage in self.stages.values()]},
                {"cost": [stage.cost for stage in self.stages.values()]},
            ),
            Table(
                "Tanks",
                ("after stage", "volume", "cost"),
                [(name, tank.volume, tank.cost) for name, tank in (self.storage or {}).items()],
                dimensions={"volume": VOLUME, "cost": MONEY},
            ),
            self._cost_table(),
            Table(
                "Products",
                ("product", "batch size", "batches", "cycle time", "time"),
                [
                    (name, run.batch_size, run.batches, run.cycle_time, run.hours)
                    for name, run in self.products.items()
                ],
                dimensions={"batch size": MASS, "cycle time": TIME, "time": TIME},
            ),
            Table(
                "Batch sizes by stage",
                ("product", *self.stages),
                [
                    (name, *(run.batch_sizes.get(stage) for stage in self.stages))
                    for name, run in self.products.items()
                    if run.batch_sizes and self.storage
                ],
                dimensions=dict.fromkeys(self.stages, MASS),
            ),
            Table(
                "Campaigns",
                ("start", "end", "products"),
                [(run.start, run.end, ", ".join(run.products)) for run in self.campaigns or ()],
                dimensions={"start": TIME, "end": TIME},
            ),
        ]
        return [table for table in tables if table.rows]

    def _cost_table(self) -> Table:
        batches, total = self.batch_costs, self.objective
        rows = [("equipment", total - batches), ("batches", batches)] if batches and total else []
        return Table("Costs", ("for", "cost"), rows, dimensions={"cost": MONEY})
