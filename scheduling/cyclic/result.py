"""One cycle of a continuous line, and what it earns."""

from typing import ClassVar, Literal

from gpdesign.core.dimensions import INSTANT, MASS, MONEY, TIME, Dimension
from gpdesign.core.result import Result
from gpdesign.core.schema import Name, Named, Number, Record
from gpdesign.core.table import Table, figure

_DIMENSIONS = {
    **dict.fromkeys(("transition", "length", "idle time"), TIME),
    **dict.fromkeys(("amount", "tank peak"), MASS),
    "start": INSTANT,
    "rate": MASS / TIME,
    "per unit of time": MONEY / TIME,
}


class Run(Record):
    """One product on one stage.

    A later stage trails the first, so its runs may pass the cycle time; they repeat with it.

    Attributes:
        product: Its name.
        stage: The stage's name.
        start: When it starts.
        length: How long it lasts.
        rate: At which material leaves the stage.
        amount: What leaves the stage in all.
        transition_time: That of the change to this product, which ends at `start`.
    """

    product: Name
    stage: Name
    start: Number
    length: Number
    rate: Number
    amount: Number
    transition_time: Number

    @property
    def end(self) -> float:
        return self.start + self.length


class ProfitTerms(Record):
    """Sales and each cost, per unit of time. Costs are positive.

    Attributes:
        sales: Of final product.
        feed_cost: Of the feed.
        operating_cost: Of running the stages.
        transition_cost: Of the changes of product.
        tank_cost: Of the tanks between stages.
        holding_cost: Of final stock.
    """

    sales: Number
    feed_cost: Number
    operating_cost: Number
    transition_cost: Number
    tank_cost: Number
    holding_cost: Number

    @property
    def total(self) -> float:
        return self.sales - sum(value for term, value in self if term != "sales")


class CyclicSchedule(Result):
    """The best cycle found. Tanks go by product, then by the stage that fills them.

    Attributes:
        sequence: The order of the products.
        cycle_time: The length of the cycle.
        runs: Each product on each stage.
        tank_peaks: The most that each tank holds.
        tank_levels: The (time, level) corners of each tank's steady state, from 0 to the cycle
            time.
        idle_time: By stage, what is left of the cycle.
        profit: The objective, term by term.
        binding: The limits that the cycle sits on, as input paths; `stages.NAME` is a stage's time.
        variables: By name, the variables of a user's own that added constraints brought in.
    """

    objective_name: ClassVar[str] = "profit rate"

    kind: Literal["cyclic"] = "cyclic"
    sequence: tuple[Name, ...] | None = None
    cycle_time: Number | None = None
    runs: tuple[Run, ...] | None = None
    tank_peaks: Named[Named[Number]] | None = None
    tank_levels: Named[Named[tuple[tuple[Number, Number], ...]]] | None = None
    idle_time: Named[Number] | None = None
    profit: ProfitTerms | None = None
    binding: tuple[str, ...] | None = None
    variables: Named[Number] | None = None

    def _objective_dimension(self) -> Dimension:
        return MONEY / TIME

    def headline(self) -> str:
        verdict, *rest = super().headline().split("\n")
        if self.sequence and self.cycle_time is not None:
            rest.insert(0, f"Order {', '.join(self.sequence)}; cycle {figure(self.cycle_time)}.")
        return "\n".join([verdict, *rest])

    def tables(self) -> list[Table]:
        if self.runs is None or self.profit is None:
            return []
        peaks = self.tank_peaks or {}
        runs = [
            (
                *(run.stage, run.product, run.transition_time, run.start, run.length),
                *(run.rate, run.amount, peaks.get(run.product, {}).get(run.stage)),
            )
            for run in self.runs
        ]
        columns = ("stage", "product", "transition", "start", "length", "rate", "amount")
        terms = [(term.replace("_", " "), value) for term, value in self.profit]
        terms.append(("profit", self.profit.total))
        idle = list((self.idle_time or {}).items())
        tables = [
            Table("Runs", (*columns, "tank peak"), runs, dimensions=_DIMENSIONS),
            Table("Stages", ("stage", "idle time"), idle, dimensions=_DIMENSIONS),
            Table("Profit", ("term", "per unit of time"), terms, dimensions=_DIMENSIONS),
            Table("Added variables", ("variable", "value"), list((self.variables or {}).items())),
            Table("Binding limits", ("limit",), [(path,) for path in self.binding or ()]),
        ]
        return [table for table in tables if table.rows]
