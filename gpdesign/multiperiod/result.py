"""A plant sized for all its periods: what is built when, and how each period runs."""

from typing import ClassVar, Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.status import Status
from gpdesign.core.table import Cell, Table


class StagePlan(Record):
    """One stage's vessels.

    Attributes:
        volume: Of each vessel.
        units: For each period, how many units take turns.
        in_phase: The vessels in a unit, which share a batch.
    """

    volume: Number
    units: tuple[int | Number, ...]
    in_phase: int | Number = 1


class PeriodPlan(Record):
    """How one period runs. The tables hold the products that are made.

    Attributes:
        name: The period's name.
        extra_production: It makes 1 + this times its demand.
        batch_sizes: By product.
        cycle_times: By product, the time from one batch to the next.
        hours: The time that all its campaigns take.
        profit: What it earns.
    """

    name: str
    extra_production: Number = 0.0
    batch_sizes: Named[Number]
    cycle_times: Named[Number] | None = None
    hours: Number | None = None
    profit: Number | None = None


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
    """The objective is `investment` + `fixed_costs` - `profit`.

    Attributes:
        relaxed: Whether unit counts may be fractions.
        investment: The discounted cost of all units.
        fixed_costs: What the expansions that are used cost besides.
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
                ("period", "hours", "extra production, %", "profit"),
                [(p.name, p.hours, 100 * p.extra_production, p.profit) for p in self.periods],
            ),
            self._batch_table(),
            Table(
                "Simpler designs",
                ("design", "status", self._objective_name(), "extra cost", "note"),
                [
                    (name.replace("_", " "), str(it.status), it.objective, it.extra_cost, it.note)
                    for name, it in (self.comparisons or {}).items()
                ],
            ),
        ]
        return [table for table in tables if table.rows]

    def _stage_table(self) -> Table:
        stages = self.stages or {}
        columns: dict[str, list[Cell]] = {
            "stage": list(stages),
            "volume": [stage.volume for stage in stages.values()],
            "units": [stage.units[0] for stage in stages.values()],
        }
        if any(stage.units[-1] != stage.units[0] for stage in stages.values()):
            columns["first units"] = columns.pop("units")
            columns["final units"] = [stage.units[-1] for stage in stages.values()]
        if any(stage.in_phase != 1 for stage in stages.values()):
            columns["in phase"] = [stage.in_phase for stage in stages.values()]
        return Table("Stages", list(columns), list(zip(*columns.values(), strict=True)))

    def _purchase_table(self) -> Table:
        stages = list(self.stages or ())
        rows: list[list[Cell]] = [
            [each.period, *map(each.units.get, stages), each.cost, each.fixed_cost]
            for each in self.purchases or ()
        ]
        return Table("Units bought", ("period", *stages, "cost", "fixed cost"), rows)

    def _batch_table(self) -> Table:
        """Periods in a row with the same batch sizes share a line."""
        periods = self.periods or ()
        products = list({name: None for period in periods for name in period.batch_sizes})
        rows: list[list[Cell]] = []
        for period in periods if products else ():
            sizes = list(map(period.batch_sizes.get, products))
            if rows and rows[-1][2:] == sizes:
                rows[-1][1] = period.name
            else:
                rows.append([period.name, period.name, *sizes])
        return Table("Batch sizes", ("from", "to", *products), rows)
