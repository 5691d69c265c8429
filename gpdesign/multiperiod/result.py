"""A plant sized for all its periods: what is built when, and how each period runs."""

from typing import ClassVar, Literal

from gpdesign.core.result import Result
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.status import Status
from gpdesign.core.table import Cell, Table


class StagePlan(Record):
    """`units` has a count for each period. A unit is `in_phase` vessels that share a batch."""

    volume: Number
    units: tuple[int | Number, ...]
    in_phase: int | Number = 1


class PeriodPlan(Record):
    """The period makes 1 + `extra_production` times its demand, in `hours`, and earns `profit`.

    The tables hold the products that are made.
    """

    name: str
    extra_production: Number = 0.0
    batch_sizes: Named[Number]
    cycle_times: Named[Number] | None = None
    hours: Number | None = None
    profit: Number | None = None


class Purchase(Record):
    """The units that are first at work in `period`, and their discounted `cost`."""

    period: str
    units: Named[int | Number]
    cost: Number
    fixed_cost: Number


class Comparison(Record):
    """The plant that a simpler rule builds, costed as the optimum is. `extra_cost` is beside it.

    The status is `feasible`; `infeasible` if the rule builds no plant within the limits, though
    one that only has too many units is still costed; or `no_solution` if the search was stopped.
    """

    status: Status
    objective: Number | None = None
    extra_cost: Number | None = None
    note: str | None = None
    stages: Named[StagePlan] | None = None


class MultiperiodDesign(Result):
    """The objective is `investment` + `fixed_costs` - `profit`."""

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
