"""A retrofit plan: what to buy, keep and sell, and how to run each product."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Literal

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
    """

    kept: Named[Number] = FrozenDict()
    sold: Named[Number] = FrozenDict()
    bought: Named[Number] = FrozenDict()
    cost: Number | None = None
    resale: Number | None = None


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
        hours: The time that all of it takes.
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

    def headline(self) -> str:
        if not self.has_solution:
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
        stages, products = list(self.stages), self.products.items()
        columns = ("action", "name", "volume")
        tables = [
            Table("Units", ("stage", *columns), list(_actions(self.stages))),
            Table("Tanks", ("after stage", *columns), list(_actions(self.storage or {}))),
            Table(
                "Products",
                ("product", "production", "rate", "hours", "bottleneck"),
                [
                    (name, run.production, run.rate, run.hours, str(run.bottleneck or ""))
                    for name, run in products
                ],
            ),
            Table(
                "Groups",
                ("product", "stage", "groups", "batch size", "then"),
                [
                    (
                        name,
                        stage,
                        notation(run.groups.get(stage, ())),
                        run.batch_sizes.get(stage),
                        "tank" if stage in run.tanks else "",
                    )
                    for name, run in products
                    for stage in stages
                ],
            ),
            Table(
                "Profit",
                ("revenue", "purchases", "resales", "profit"),
                [(self.revenue, self.purchases, self.resales, self.objective)],
            ),
        ]
        return [table for table in tables if table.rows]


def _actions(sites: Mapping[str, Equipment]) -> Iterator[tuple[Cell, ...]]:
    for site, equipment in sites.items():
        actions = {"buy": equipment.bought, "keep": equipment.kept, "sell": equipment.sold}
        for action, vessels in actions.items():
            for name, volume in vessels.items():
                yield site, action, name, volume
