"""An existing multiproduct plant, and what may be bought and sold to change it."""

from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import Annotated, Literal

from pydantic import Field

from gpdesign.core.dimensions import MASS, MONEY, PURE, TIME, VOLUME
from gpdesign.core.errors import Fault
from gpdesign.core.problem import Problem
from gpdesign.core.schema import (
    Count,
    FrozenDict,
    Named,
    NonNegative,
    Number,
    OneOrNamed,
    Positive,
    PositiveCount,
    Record,
    ordered,
)
from gpdesign.plant.records import Recipe, size_faults, storage_faults
from gpdesign.retrofit.result import RetrofitPlan

MAX_PRODUCTS = 200
MAX_STAGES = 50
MAX_VESSELS = 50
MAX_SIZES = 1000
_NOT_WITH_SIZES = "cannot go with standard_volumes; remove one of them"


class Vessel(Record):
    """An old unit or tank.

    Attributes:
        volume: Its volume.
        resale_value: What selling it brings. One with none stays.
    """

    volume: Annotated[Positive, VOLUME]
    resale_value: Annotated[NonNegative, MONEY] = 0.0


class Site(Record):
    """A place with old vessels, where new ones may be bought.

    Attributes:
        existing: The old vessels, by name.
        max_volume: The largest new vessel.
        fixed_cost: What each new vessel costs, whatever its size.
        volume_cost: What each unit of its volume costs besides.
        standard_volumes: The sizes on offer, in place of the limits on a new vessel's volume.
    """

    existing: Named[Vessel] = FrozenDict()
    max_volume: Annotated[NonNegative | None, VOLUME] = None
    fixed_cost: Annotated[NonNegative | None, MONEY] = None
    volume_cost: Annotated[NonNegative | None, MONEY / VOLUME] = None
    standard_volumes: Annotated[tuple[Positive, ...] | None, VOLUME] = None

    @property
    def most_new(self) -> int:
        """How many vessels may be bought."""
        raise NotImplementedError

    @property
    def volume_range(self) -> tuple[float, float]:
        """The smallest and the largest new vessel."""
        if self.standard_volumes:
            return min(self.standard_volumes), max(self.standard_volumes)
        return self._least_volume, self.max_volume or 0.0

    @property
    def _least_volume(self) -> float:
        return 0.0

    @property
    def new_names(self) -> list[str]:
        """What a plan calls the vessels that it buys, largest first."""
        names = (f"new{number}" for number in count(1))
        return list(islice((name for name in names if name not in self.existing), self.most_new))

    def price(self, volume: float) -> float:
        return (self.fixed_cost or 0.0) + (self.volume_cost or 0.0) * volume

    def _faults(self) -> Iterator[Fault]:
        if self.existing:
            yield from size_faults("existing", self.existing, MAX_VESSELS)
        if self.standard_volumes is not None:
            yield from size_faults("standard_volumes", self.standard_volumes, MAX_SIZES)
            if self._least_volume:
                yield Fault("min_volume", _NOT_WITH_SIZES)
            if self.max_volume is not None:
                yield Fault("max_volume", _NOT_WITH_SIZES)
        if self.most_new and self.fixed_cost is None and self.volume_cost is None:
            yield Fault("fixed_cost", "is missing; a new vessel needs it, a volume_cost or both")


class Stage(Site):
    """Old units, and new ones that may each have their own size.

    Attributes:
        max_new_units: How many may be bought.
        min_volume: The smallest new unit.
        max_groups: The most groups that may take turns.
        max_in_phase: The most units that may share a batch.
    """

    max_new_units: Annotated[Count, Field(le=MAX_VESSELS)] = 0
    min_volume: Annotated[NonNegative, VOLUME] = 0.0
    max_groups: PositiveCount | None = None
    max_in_phase: PositiveCount | None = None

    @property
    def most_new(self) -> int:
        return self.max_new_units

    @property
    def _least_volume(self) -> float:
        return self.min_volume

    def _faults(self) -> Iterator[Fault]:
        yield from super()._faults()
        yield from ordered(self, "min_volume", "max_volume")
        if self.max_new_units and not self.max_volume and self.standard_volumes is None:
            why = "must be given, and above 0, where units may be bought; or list standard_volumes"
            yield Fault("max_volume", why)
        if not self.max_new_units and not self.existing:
            yield Fault("", "has no unit; add an existing one, or set max_new_units")


class Storage(Site):
    """Tanks between two stages. With a `max_volume` or `standard_volumes`, one may be bought.

    Attributes:
        size_factor: The volume that a unit of product needs: one number, or one for each product.
        max_batch_ratio: The most by which the batches on its two sides may differ, as a factor.
    """

    size_factor: Annotated[OneOrNamed, VOLUME / MASS]
    max_batch_ratio: Annotated[Positive, Field(ge=1), PURE]

    @property
    def most_new(self) -> int:
        return 1 if self.max_volume or self.standard_volumes else 0

    def size_factor_of(self, product: str) -> float:
        factor = self.size_factor
        return factor[product] if isinstance(factor, Mapping) else factor

    def _faults(self) -> Iterator[Fault]:
        yield from super()._faults()
        is_priced = self.fixed_cost is not None or self.volume_cost is not None
        is_sized = self.max_volume is not None or self.standard_volumes is not None
        if not is_sized and (is_priced or not self.existing):
            yield Fault("max_volume", "is missing; add it, with 0 if no tank may be bought")


class Product(Recipe):
    """A recipe and its market.

    Attributes:
        profit: On each unit made.
        min_production: The least to make in the horizon.
        max_production: The most that can be sold.
        setup_time: Cleaning and set-up before its campaign, which takes no time if it is not made.
    """

    profit: Annotated[Number, MONEY / MASS]
    min_production: Annotated[NonNegative, MASS] = 0.0
    max_production: Annotated[NonNegative, MASS]
    setup_time: Annotated[NonNegative, TIME] = 0.0

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_production", "max_production")


class RetrofitPlant(Problem):
    """An existing plant, in which every product visits every stage, in order.

    Attributes:
        horizon: The time for production.
        stages: The units that there are and that may be bought, by stage.
        products: The recipes and their markets, by name.
        storage: The tank positions, by the stage before.
        max_investment: The most that the new units and tanks may cost. Resales do not add to it.
    """

    kind: Literal["retrofit"] = "retrofit"
    horizon: Annotated[Positive, TIME]
    stages: Named[Stage]
    products: Named[Product]
    storage: Named[Storage] = FrozenDict()
    max_investment: Annotated[NonNegative | None, MONEY] = None

    def _result_type(self) -> type[RetrofitPlan]:
        return RetrofitPlan

    def _faults(self) -> Iterator[Fault]:
        yield from size_faults("stages", self.stages, MAX_STAGES)
        yield from size_faults("products", self.products, MAX_PRODUCTS)
        for name, product in self.products.items():
            faults = list(product.route_faults(f"products.{name}", self.stages))
            yield from faults
            for stage in () if faults else self.stages:
                if stage not in product.size_factor:
                    why = "is missing; in a retrofit every product visits every stage"
                    yield Fault(f"products.{name}.size_factor.{stage}", why)
        yield from storage_faults(self.storage, self.stages, self.products)
