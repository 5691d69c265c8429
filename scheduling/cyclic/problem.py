"""A line of continuous stages that makes several products in a repeating cycle."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from gpdesign.core.dimensions import MASS, MONEY, TIME
from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.problem import Problem
from gpdesign.core.schema import (
    Flag,
    FrozenDict,
    Name,
    Named,
    NonNegative,
    Positive,
    Record,
    known_names,
    ordered,
)
from scheduling.cyclic.result import CyclicSchedule

MAX_PRODUCTS = 50
MAX_STAGES = 20
MAX_LOSS = 10.0
"""The most that max_rate / yield_constant may be: a yield of 0.005%."""


class CyclicProduct(Record):
    """One product. Its tables go by stage, and a stage's tank is the one after it.

    Attributes:
        price: Of a unit of final product.
        demand_rate: The least to make for each unit of time.
        feed_cost: Of a unit of feed.
        holding_cost: Of a unit of final stock for a unit of time.
        min_rate: By stage, the slowest that it runs.
        max_rate: By stage, the fastest.
        yield_constant: By stage, which takes in exp(rate / this) for each unit that it puts out.
        operating_cost: By stage, paid on its rate times what it takes in.
        tank_capacity: By stage, the most that its tank holds.
        tank_cost: By stage, paid each cycle on its tank's peak.
    """

    price: Annotated[NonNegative, MONEY / MASS]
    demand_rate: Annotated[NonNegative, MASS / TIME] = 0.0
    feed_cost: Annotated[NonNegative, MONEY / MASS] = 0.0
    holding_cost: Annotated[NonNegative, MONEY / MASS / TIME] = 0.0
    min_rate: Annotated[Named[Positive], MASS / TIME]
    max_rate: Annotated[Named[Positive], MASS / TIME]
    yield_constant: Annotated[Named[Positive], MASS / TIME] = FrozenDict()
    operating_cost: Annotated[Named[NonNegative], MONEY * TIME / MASS / MASS] = FrozenDict()
    tank_capacity: Annotated[Named[NonNegative], MASS] = FrozenDict()
    tank_cost: Annotated[Named[NonNegative], MONEY / MASS] = FrozenDict()

    def _faults(self) -> Iterator[Fault]:
        for stage, most in self.max_rate.items():
            if (least := self.min_rate.get(stage, 0.0)) > most:
                message = f"{least:.12g} is above max_rate, {most:.12g}; lower it or raise max_rate"
                yield Fault(f"min_rate.{stage}", message)
            if most > MAX_LOSS * self.yield_constant.get(stage, most):
                yield Fault(
                    f"yield_constant.{stage}",
                    f"must be at least max_rate / {MAX_LOSS:g}, or next to nothing comes out; "
                    "it has the units of a rate",
                )


class CyclicProblem(Problem):
    """Choose the order, cycle time, run lengths and rates that earn most per unit of time.

    Attributes:
        stages: Their names, in the order of the line.
        min_cycle_time: The shortest cycle.
        max_cycle_time: The longest cycle.
        sequence: The order of the products, if it is fixed.
        free_start: Whether any product may open the cycle, and so have the idle time ahead of it.
        products: By name.
        transition_time: By stage, product before and product after. A pair left out is forbidden.
        transition_cost: By product before and product after.
    """

    has_calendar = True

    kind: Literal["cyclic"] = "cyclic"
    stages: tuple[Name, ...]
    min_cycle_time: Annotated[NonNegative, TIME] = 0.0
    max_cycle_time: Annotated[Positive, TIME]
    sequence: tuple[Name, ...] | None = None
    free_start: Flag = False
    products: Named[CyclicProduct]
    transition_time: Annotated[Named[Named[Named[NonNegative]]], TIME] = FrozenDict()
    transition_cost: Annotated[Named[Named[NonNegative]] | None, MONEY] = None

    def _result_type(self) -> type[CyclicSchedule]:
        return CyclicSchedule

    def allows(self, before: str, after: str) -> bool:
        """Whether every transition table lets `after` follow `before`."""
        if before == after:
            return len(self.products) == 1
        return all(after in table.get(before, ()) for table in self._tables().values())

    def time_between(self, stage: str, before: str, after: str) -> float:
        """The time of an allowed transition."""
        return self.transition_time.get(stage, {}).get(before, {}).get(after, 0.0)

    def cost_between(self, before: str, after: str) -> float:
        """The cost of an allowed transition."""
        return (self.transition_cost or {}).get(before, {}).get(after, 0.0)

    def _tables(self) -> dict[str, Mapping[str, Mapping[str, float]]]:
        tables = {f"transition_time.{name}": rows for name, rows in self.transition_time.items()}
        if self.transition_cost is not None:
            tables["transition_cost"] = self.transition_cost
        return tables

    def _faults(self) -> Iterator[Fault]:
        if faults := list(self._size_faults()):
            yield from faults
            return
        yield from _repeats("stages", self.stages)
        yield from ordered(self, "min_cycle_time", "max_cycle_time")
        for name, product in self.products.items():
            yield from self._product_faults(f"products.{name}", product)
        yield from self._transition_faults()
        if self.sequence is not None:
            yield from self._sequence_faults(self.sequence)

    def _size_faults(self) -> Iterator[Fault]:
        for key, limit in (("stages", MAX_STAGES), ("products", MAX_PRODUCTS)):
            count = len(getattr(self, key))
            if count == 0:
                yield Fault(key, "is empty; add at least one")
            elif count > limit:
                yield Fault(key, f"has {count:,} entries; the limit is {limit}")

    def _product_faults(self, path: str, product: CyclicProduct) -> Iterator[Fault]:
        for key, table in product:
            if isinstance(table, Mapping):
                yield from known_names(f"{path}.{key}", table, "stage", self.stages)
        for key in ("min_rate", "max_rate"):
            for stage in self.stages:
                if stage not in getattr(product, key):
                    message = "is missing; every product passes through every stage"
                    yield Fault(f"{path}.{key}.{stage}", message)
        for key in ("tank_capacity", "tank_cost"):
            if self.stages[-1] in getattr(product, key):
                message = "the last stage has no tank after it; holding_cost prices final stock"
                yield Fault(f"{path}.{key}.{self.stages[-1]}", message)

    def _transition_faults(self) -> Iterator[Fault]:
        several = len(self.products) > 1
        yield from known_names("transition_time", self.transition_time, "stage", self.stages)
        for stage in self.stages:
            if several and stage not in self.transition_time:
                message = "is missing; list each allowed transition, with 0 if it takes no time"
                yield Fault(f"transition_time.{stage}", message)
        for path, table in self._tables().items():
            yield from known_names(path, table, "product", self.products)
            for before, row in table.items():
                yield from known_names(f"{path}.{before}", row, "product", self.products)
                if several and row.get(before):
                    message = "a product runs once a cycle, so it never follows itself; remove it"
                    yield Fault(f"{path}.{before}.{before}", message)

    def _sequence_faults(self, sequence: tuple[str, ...]) -> Iterator[Fault]:
        yield from _repeats("sequence", sequence)
        for name in dict.fromkeys(sequence):
            if name not in self.products:
                yield Fault("sequence", unknown_name("product", name, self.products))
        if missing := [name for name in self.products if name not in sequence]:
            yield Fault("sequence", f"leaves out {', '.join(missing)}; list every product once")


def _repeats(path: str, names: tuple[str, ...]) -> Iterator[Fault]:
    for name, count in Counter(names).items():
        if count > 1:
            yield Fault(path, f"lists {name!r} {count} times; list it once")
