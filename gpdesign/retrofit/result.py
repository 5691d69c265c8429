"""A retrofit plan: what to buy, keep and sell, and how to run each product."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import ClassVar, Literal

from gpdesign.core.dimensions import MASS, MONEY, TIME, VOLUME
from gpdesign.core.result import Result
from gpdesign.core.schema import FrozenDict, Named, Number, Record
from gpdesign.core.table import Cell, Table, figure


def notation(groups: Iterable[Iterable[str]]) -> str:
    """Units in brackets share a batch, and brackets take turns: (u1,u3)+(u2)."""
    return "+".join(f"({','.join(group)})" for group in groups)


class Equipment(Record):
    """The vessels of a stage or a tank position.

    Attributes:
        kept: The volumes of the old ones that stay, by name.
        sold: Those of the old ones that go.
        bought: Those of the new ones.
        cost: Of the new ones.
        resale: What the sold ones bring.
        shares: In a relaxed plan, the part of each vessel that is owned. The volumes are then
            those of the parts.
    """

    kept: Named[Number] = FrozenDict()
    sold: Named[Number] = FrozenDict()
    bought: Named[Number] = FrozenDict()
    cost: Number | None = None
    resale: Number | None = None
    shares: Named[Number] | None = None


class Bottleneck(Record):
    """What holds a product's rate down.

    Attributes:
        volume: The stages that its batch fills.
        time: The stages that never wait.
        tanks: The stages after which the tanks are full.
    """

    volume: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    tanks: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = {"volume of": self.volume, "time at": self.time, "tank after": self.tanks}
        return "; ".join(f"{what} {', '.join(names)}" for what, names in parts.items() if names)


class ProductPlan(Record):
    """How a product is made.

    Attributes:
        production: The amount.
        batch_sizes: By stage.
        groups: By stage, the groups that take turns, each of units that share a batch.
        configuration: The same in the paper's notation.
        tanks: The stages after which it goes through the tanks; it bypasses the others.
        rate: The amount made in a unit of time.
        hours: The time that all of it takes, with its setup.
        setup_time: The part of that which is setup, if the product has any.
        bottleneck: What holds the rate down.
    """

    production: Number
    batch_sizes: Named[Number]
    groups: Named[tuple[tuple[str, ...], ...]]
    configuration: Named[str] | None = None
    tanks: tuple[str, ...] = ()
    rate: Number | None = None
    hours: Number | None = None
    bottleneck: Bottleneck | None = None
    setup_time: Number | None = None


class RetrofitPlan(Result):
    """The most profitable plan found: `revenue` less `purchases` plus `resales`.

    Attributes:
        stages: What happens to each stage's units.
        storage: The same for tanks, by the stage before.
        products: How each product is made.
        revenue: The profit on all that is made.
        purchases: The cost of the new vessels.
        resales: What the sold ones bring.
        baseline: The best profit of the plant as it is; none if it cannot make the least
            production.
        gain: The objective less the baseline.
        relaxed: Whether vessels may be fractions. Such a plan has no batches or groups, and its
            objective is a bound on the profit.
    """

    objective_name: ClassVar[str] = "profit"

    kind: Literal["retrofit"] = "retrofit"
    stages: Named[Equipment] | None = None
    storage: Named[Equipment] | None = None
    products: Named[ProductPlan] | None = None
    revenue: Number | None = None
    purchases: Number | None = None
    resales: Number | None = None
    baseline: Number | None = None
    gain: Number | None = None
    relaxed: bool = False

    def _objective_name(self) -> str:
        return "relaxed profit" if self.relaxed else self.objective_name

    def headline(self) -> str:
        if not self.has_solution or self.relaxed:
            return super().headline()
        if self.baseline is None or self.gain is None:
            verdict = "As it is, the plant cannot make what is required."
        else:
            verdict = (
                f"Gain over leaving the plant as it is ({figure(self.baseline)}): "
                f"{figure(self.gain)}."
            )
        return f"{super().headline()}\n{verdict}"

    def tables(self) -> list[Table]:
        if not (self.stages and self.products):
            return []
        money = "revenue", "purchases", "resales", "profit"
        tables = [
            _vessel_table("Units", "stage", self.stages),
            _vessel_table("Tanks", "after stage", self.storage or {}),
            _product_table(self.products),
            _group_table(self.products, self.stages),
            Table(
                "Profit",
                money,
                [(self.revenue, self.purchases, self.resales, self.objective)],
                dimensions=dict.fromkeys(money, MONEY),
            ),
        ]
        return [table for table in tables if table.rows]


def _vessel_table(title: str, where: str, sites: Mapping[str, Equipment]) -> Table:
    rows = [
        (site, action, name, volume)
        for site, each in sites.items()
        for action, vessels in (("buy", each.bought), ("keep", each.kept), ("sell", each.sold))
        for name, volume in vessels.items()
    ]
    return Table(title, (where, "action", "name", "volume"), rows, dimensions={"volume": VOLUME})


def _product_table(products: Mapping[str, ProductPlan]) -> Table:
    runs = products.values()
    columns: dict[str, Sequence[Cell]] = {
        "product": list(products),
        "production": [run.production for run in runs],
        "rate": [run.rate for run in runs],
        "time": [run.hours for run in runs],
    }
    if any(run.setup_time is not None for run in runs):
        columns["of which setup"] = [run.setup_time or 0 for run in runs]
    if any(run.groups for run in runs):
        columns["bottleneck"] = [str(run.bottleneck or "") for run in runs]
    marks = {"production": MASS, "rate": MASS / TIME, "time": TIME, "of which setup": TIME}
    rows = list(zip(*columns.values(), strict=True))
    dimensions = {name: marks[name] for name in columns if name in marks}
    return Table("Products", tuple(columns), rows, dimensions=dimensions)


def _group_table(products: Mapping[str, ProductPlan], stages: Collection[str]) -> Table:
    rows = [
        (name, at, notation(run.groups[at]), run.batch_sizes.get(at), "tank" * (at in run.tanks))
        for name, run in products.items()
        for at in stages
        if at in run.groups
    ]
    columns = "product", "stage", "groups", "batch size", "then"
    return Table("Groups", columns, rows, dimensions={"batch size": MASS})
