"""One plant for demand that changes from period to period, and the times when it may grow."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from pydantic import Field

from gpdesign.core.dimensions import MASS, MONEY, PURE, TIME, VOLUME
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
)
from gpdesign.core.table import listed
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.recipes import BatchRecipe, keys_beyond_papers, vessel_only_faults
from gpdesign.plant.records import MAX_PRODUCTS, MAX_STAGES, Stage, size_faults

__all__ = ["Expansion", "MultiperiodPlant", "Period", "Product", "Stage"]

MAX_PERIODS = 50_000
MAX_EXPANSIONS = 100
MAX_DEMANDS = 2_000_000
"""Periods times products."""


class Product(BatchRecipe):
    """A recipe. The amounts to make are the periods' own."""


class Period(Record):
    """A stretch of time with its demand.

    Attributes:
        name: Its name.
        horizon: The time that it has for production.
        demand: By product; one that is absent or 0 is not made.
        profit: What making the demand earns. Making s times as much earns s times this.
        max_extra_production: The most that may be made beyond the demand, as a fraction of it.
        size_factor: By product and stage, entries that replace the recipe's.
        processing_time: The same for times.
    """

    name: Name
    horizon: Annotated[Positive, TIME]
    demand: Annotated[Named[NonNegative], MASS] = FrozenDict()
    profit: Annotated[NonNegative, MONEY] = 0.0
    max_extra_production: Annotated[NonNegative, Field(le=1000), PURE] = 0.0
    size_factor: Annotated[Named[Named[Positive]], VOLUME / MASS] = FrozenDict()
    processing_time: Annotated[Named[Named[Positive]], TIME] = FrozenDict()


class Expansion(Record):
    """A chance to add units.

    Attributes:
        period: The first in which they work.
        cost_factor: What a unit costs, beside one of the first build.
        year: When it is paid for, in place of `cost_factor`.
        fixed_cost: Paid if any stage grows.
    """

    period: Name
    cost_factor: Annotated[Positive | None, PURE] = None
    year: Annotated[NonNegative | None, PURE] = None
    fixed_cost: Annotated[NonNegative, MONEY] = 0.0


class MultiperiodPlant(Problem):
    """Stages to size once, for products that are made one at a time in each of the periods.

    Attributes:
        discount_rate: For each year, as a fraction; it goes with a `year` on each expansion.
        uninterrupted: Changes nothing, since a period has one campaign of each product anyway.
        whole_batches: Whether each campaign has a whole number of batches, and lasts until the
            last one has left the plant.
        stages: The equipment that can be bought, by name.
        products: The recipes, by name.
        periods: In time order.
        expansions: The chances to add units, in time order.
    """

    kind: Literal["multiperiod"] = "multiperiod"
    discount_rate: Annotated[NonNegative | None, PURE] = None
    uninterrupted: Flag = False
    whole_batches: Flag = False
    stages: Named[Stage]
    products: Named[Product]
    periods: tuple[Period, ...]
    expansions: tuple[Expansion, ...] = ()

    def _result_type(self) -> type[MultiperiodDesign]:
        return MultiperiodDesign

    @property
    def keys_beyond_papers(self) -> tuple[str, ...]:
        """The paths of the keys in use that the papers' models do not have."""
        own = ["whole_batches"] if self.whole_batches else []
        return (*keys_beyond_papers(self.stages, self.products), *own)

    @property
    def is_plain(self) -> bool:
        """Whether it uses only the papers' keys."""
        return not self.keys_beyond_papers

    @property
    def cost_factors(self) -> tuple[float, ...]:
        """For each expansion, what a unit costs beside one of the first build."""
        return tuple(
            each.cost_factor or (1 + (self.discount_rate or 0)) ** -(each.year or 0)
            for each in self.expansions
        )

    def recipe(self, product: str, period: Period) -> tuple[Mapping[str, float], ...]:
        """A product's size factors and processing times in a period, by stage."""
        usual = self.products[product]
        if product not in period.size_factor and product not in period.processing_time:
            return usual.size_factor, usual.processing_time
        return (
            {**usual.size_factor, **period.size_factor.get(product, {})},
            {**usual.processing_time, **period.processing_time.get(product, {})},
        )

    def _faults(self) -> Iterator[Fault]:
        if sizes := list(self._size_faults()):
            yield from sizes
            return
        for name, product in self.products.items():
            yield from product.route_faults(f"products.{name}", self.stages)
        places: dict[str, int] = {}
        for place, period in enumerate(self.periods):
            if (first := places.setdefault(period.name, place)) != place:
                message = f"{period.name!r} is also the name of periods.{first}; rename one"
                yield Fault(f"periods.{place}.name", message)
            yield from self._period_faults(period)
        yield from self._idle_stage_faults()
        yield from self._timing_faults(places)
        yield from list(self._discount_faults()) or self._rising_cost_faults()

    def _slips(self) -> Iterator[Fault]:
        if (rate := self.discount_rate or 0) >= 1:
            meant = f"for {rate:g}%, write {rate / 100:g}"
            yield Fault("discount_rate", f"{rate:g} is {rate:.0%} a year; {meant}")
        if idle := [period.name for period in self.periods if not period.demand]:
            meant = "if that is meant, give one of 0"
            yield Fault("periods", f"no demand is given for {listed(idle)}; {meant}")

    def _size_faults(self) -> Iterator[Fault]:
        yield from size_faults("stages", self.stages, MAX_STAGES)
        yield from size_faults("products", self.products, MAX_PRODUCTS)
        most_periods = min(MAX_PERIODS, MAX_DEMANDS // max(len(self.products), 1))
        yield from size_faults("periods", self.periods, most_periods)
        if self.expansions:
            yield from size_faults("expansions", self.expansions, MAX_EXPANSIONS)

    def _period_faults(self, period: Period) -> Iterator[Fault]:
        path = f"periods.{period.name}"
        for key in ("demand", "size_factor", "processing_time"):
            yield from known_names(f"{path}.{key}", getattr(period, key), "product", self.products)
        for key, other in (("size_factor", "processing_time"), ("processing_time", "size_factor")):
            for name, table in getattr(period, key).items():
                if name not in self.products:
                    continue
                yield from known_names(f"{path}.{key}.{name}", table, "stage", self.stages)
                if faults := list(vessel_only_faults(f"{path}.{key}.{name}", table, self.stages)):
                    yield from faults
                    continue
                paired = {
                    **getattr(self.products[name], other),
                    **getattr(period, other).get(name, {}),
                }
                for stage in table:
                    if stage in self.stages and stage not in paired:
                        message = f"is missing; {key} adds this stage to the route"
                        yield Fault(f"{path}.{other}.{name}.{stage}", message)

    def _idle_stage_faults(self) -> Iterator[Fault]:
        idle = [name for name, stage in self.stages.items() if stage.volume_range[0] == 0]
        for period in self.periods:
            if not idle:
                return
            for name, amount in period.demand.items():
                if amount and name in self.products:
                    route = {**self.recipe(name, period)[0], **self.products[name].duty_factor}
                    idle = [stage for stage in idle if stage not in route]
        for name in idle:
            key = f"min_{self.stages[name].size_key}"
            yield Fault(f"stages.{name}", f"is never used and has a {key} of 0; remove it")

    def _timing_faults(self, places: Mapping[str, int]) -> Iterator[Fault]:
        latest = 0
        for k, expansion in enumerate(self.expansions):
            path, name = f"expansions.{k}.period", expansion.period
            if name not in places:
                yield Fault(path, unknown_name("period", name, places))
            elif places[name] == 0:
                yield Fault(path, f"{name!r} has the first build; name a later period")
            elif places[name] <= latest:
                before = self.periods[latest].name
                yield Fault(
                    path, f"{name!r} is not after {before!r}; list expansions in time order"
                )
            else:
                latest = places[name]

    def _discount_faults(self) -> Iterator[Fault]:
        for k, expansion in enumerate(self.expansions):
            path = f"expansions.{k}"
            if self.discount_rate is not None:
                if expansion.cost_factor is not None:
                    yield Fault(f"{path}.cost_factor", "cannot go with discount_rate; give a year")
                elif expansion.year is None:
                    yield Fault(f"{path}.year", "is missing; discount_rate needs it")
            elif expansion.year is not None:
                yield Fault(f"{path}.year", "needs a discount_rate; add one, or give a cost_factor")
            elif expansion.cost_factor is None:
                yield Fault(
                    f"{path}.cost_factor", "is missing; add it, or a year and discount_rate"
                )

    def _rising_cost_faults(self) -> Iterator[Fault]:
        key = "cost_factor" if self.discount_rate is None else "year"
        for k, factor in enumerate(self.cost_factors):
            before = self.cost_factors[k - 1] if k else 1.0
            if factor > before:
                yield Fault(
                    f"expansions.{k}.{key}",
                    f"makes the cost factor rise from {before:.6g} to {factor:.6g}; "
                    "the model needs factors that stay level or fall, from 1 at the first build",
                )
            elif factor < 1e-12:
                yield Fault(f"expansions.{k}.{key}", "makes the cost factor vanish; check it")
