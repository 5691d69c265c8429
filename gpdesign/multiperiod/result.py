"""A plant sized for all its periods: what is built when, and how each period runs."""

from collections.abc import Callable, Mapping
from typing import ClassVar, Literal

from gpdesign.core.dimensions import MASS, MONEY, PURE, TIME, Dimension
from gpdesign.core.result import Result
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.status import Status
from gpdesign.core.table import Cell, Table
from gpdesign.plant.sized import Sized, stage_table


class StagePlan(Sized, Record):
    """One stage's vessels, or its semicontinuous units.

    Attributes:
        volume: Of each vessel.
        units: For each period, how many units take turns.
        in_phase: The vessels in a unit, which share a batch.
        rate: Of each semicontinuous unit, in place of a volume.
    """

    volume: Number | None = None
    units: tuple[int | Number, ...]
    in_phase: int | Number = 1
    rate: Number | None = None


class PeriodPlan(Record):
    """How one period runs. The tables hold the products that are made.

    Attributes:
        name: The period's name.
        extra_production: It makes 1 + this times its demand.
        batch_sizes: By product.
        cycle_times: By product, the time from one batch to the next.
        hours: The time that all its campaigns take.
        profit: What it earns.
        batches: By product, in a plant with whole_batches.
    """

    name: str
    extra_production: Number = 0.0
    batch_sizes: Named[Number]
    cycle_times: Named[Number] | None = None
    hours: Number | None = None
    profit: Number | None = None
    batches: Named[int | Number] | None = None


class Purchase(Record):
    """The units that are bought at one time.

    Attributes:
        period: The first in which they work.
        units: How many, by stage.
        cost: Their discounted cost.
        fixed_cost: The expansion's own cost.
    """

    period: str
    units: Named[int | Number]
    cost: Number
    fixed_cost: Number


class Comparison(Record):
    """The plant that a simpler rule builds, costed as the optimum is.

    Attributes:
        status: `feasible`; `infeasible` if the rule builds no plant within the limits, though one
            that only has too many units is still costed; or `no_solution` if the search was
            stopped.
        objective: Its net cost.
        extra_cost: How much more that is than the optimum's.
        note: Why it is not feasible.
        stages: Each stage's vessels.
    """

    status: Status
    objective: Number | None = None
    extra_cost: Number | None = None
    note: str | None = None
    stages: Named[StagePlan] | None = None


class MultiperiodDesign(Result):
    """The objective is `investment` + `fixed_costs` + `batch_costs` - `profit`.

    Attributes:
        relaxed: Whether unit counts may be fractions.
        investment: The discounted cost of all units.
        fixed_costs: What the expansions that are used cost besides.
        batch_costs: What all the batches cost, if any product has a batch_cost.
        profit: What the periods earn.
        stages: Each stage's vessels.
        purchases: What is bought, and when.
        periods: How each period runs.
        comparisons: The worst-case and period-by-period designs, where they apply.
    """

    objective_name: ClassVar[str] = "net cost"

    kind: Literal["multiperiod"] = "multiperiod"
    relaxed: bool = False
    investment: Number | None = None
    fixed_costs: Number | None = None
    batch_costs: Number | None = None
    profit: Number | None = None
    stages: Named[StagePlan] | None = None
    purchases: tuple[Purchase, ...] | None = None
    periods: tuple[PeriodPlan, ...] | None = None
    comparisons: Named[Comparison] | None = None

    def _objective_name(self) -> str:
        name = self.objective_name if self.profit else "cost"
        return f"relaxed {name}" if self.relaxed else name

    def tables(self) -> list[Table]:
        if not (self.stages and self.periods):
            return []
        tables = [
            self._stage_table(),
            self._purchase_table(),
            Table(
                "Periods",
                ("period", "time", "extra production, %", "profit"),
                [(p.name, p.hours, 100 * p.extra_production, p.profit) for p in self.periods],
                dimensions={"time": TIME, "profit": MONEY},
            ),
            self._batch_table("Batch sizes", lambda period: period.batch_sizes, MASS),
            self._batch_table("Batches", lambda period: period.batches or {}, PURE),
            Table(
                "Simpler designs",
                ("design", "status", self._objective_name(), "extra cost", "note"),
                [
                    (name.replace("_", " "), str(it.status), it.objective, it.extra_cost, it.note)
                    for name, it in (self.comparisons or {}).items()
                ],
                dimensions=dict.fromkeys([self._objective_name(), "extra cost"], MONEY),
            ),
        ]
        return [table for table in tables if table.rows]

    def _stage_table(self) -> Table:
        stages = self.stages or {}
        first, final = ([stage.units[t] for stage in stages.values()] for t in (0, -1))
        units = {"units": first} if first == final else {"first units": first, "final units": final}
        return stage_table(stages, {}, units)

    def _purchase_table(self) -> Table:
        stages = list(self.stages or ())
        rows: list[list[Cell]] = [
            [each.period, *map(each.units.get, stages), each.cost, each.fixed_cost]
            for each in self.purchases or ()
        ]
        if self.batch_costs:
            rows.append(["all batches", *[None] * len(stages), self.batch_costs, None])
        costs = dict.fromkeys(["cost", "fixed cost"], MONEY)
        return Table("Units bought", ("period", *stages, *costs), rows, dimensions=costs)

    def _batch_table(
        self, title: str, read: Callable[[PeriodPlan], Mapping[str, float]], dimension: Dimension
    ) -> Table:
        """Periods in a row with the same figures share a line."""
        periods = self.periods or ()
        products = list({name: None for period in periods for name in read(period)})
        rows: list[list[Cell]] = []
        for period in periods if products else ():
            sizes = list(map(read(period).get, products))
            if rows and rows[-1][2:] == sizes:
                rows[-1][1] = period.name
            else:
                rows.append([period.name, period.name, *sizes])
        return Table(
            title, ("from", "to", *products), rows, dimensions=dict.fromkeys(products, dimension)
        )
