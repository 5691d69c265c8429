"""A multipurpose batch plant to be designed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field

from gpdesign.core.errors import Fault
from gpdesign.core.problem import Problem
from gpdesign.core.recipe import Recipe, size_faults, storage_faults
from gpdesign.core.schema import (
    Flag,
    FrozenDict,
    Named,
    NonNegative,
    OneOrNamed,
    Positive,
    PositiveCount,
    Record,
    ordered,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_PRODUCTS = 1000
MAX_STAGES = 200
UnitCount = Annotated[PositiveCount, Field(le=10_000)]
CostExponent = Annotated[Positive, Field(le=10)]


class Stage(Record):
    """Identical vessels, each costing cost_coefficient * volume ** cost_exponent."""

    cost_coefficient: Positive
    cost_exponent: CostExponent
    min_volume: NonNegative | None = None
    max_volume: Positive | None = None
    standard_volumes: tuple[Positive, ...] | None = None
    min_units: UnitCount = 1
    max_units: UnitCount = 1
    max_in_phase: UnitCount = 1

    @property
    def volume_range(self) -> tuple[float, float]:
        """The smallest and the largest vessel, from the limits or from the catalogue."""
        if self.standard_volumes:
            return min(self.standard_volumes), max(self.standard_volumes)
        assert self.min_volume is not None and self.max_volume is not None
        return self.min_volume, self.max_volume

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_volume", "max_volume")
        yield from ordered(self, "min_units", "max_units")
        if self.standard_volumes is not None:
            yield from size_faults("standard_volumes", self.standard_volumes, 1000)
        for key in ("min_volume", "max_volume"):
            if self.standard_volumes is None and getattr(self, key) is None:
                yield Fault(key, "is missing; add it, or list standard_volumes")
            elif self.standard_volumes is not None and getattr(self, key) is not None:
                yield Fault(key, "cannot go with standard_volumes; remove one of them")


class Product(Recipe):
    """A recipe, with the amount to make within the horizon."""

    demand: Positive
    min_batch: NonNegative | None = None
    max_batch: Positive | None = None

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_batch", "max_batch")


class Tank(Record):
    """A place for a tank, across which batch sizes may differ."""

    cost_coefficient: Positive
    cost_exponent: CostExponent
    min_volume: NonNegative
    max_volume: Positive
    size_factor: OneOrNamed
    max_batch_ratio: Annotated[Positive, Field(ge=1)]
    required: Flag = False
    sizing: Literal["sum", "larger"] = "sum"

    def size_factor_of(self, product: str) -> float:
        factor = self.size_factor
        return factor[product] if isinstance(factor, Mapping) else factor

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_volume", "max_volume")


class MultipurposePlant(Problem):
    """Products with their demands, and the stages that can be bought to make them."""

    kind: Literal["multipurpose"] = "multipurpose"
    horizon: Positive
    parallel_campaigns: Flag = True
    stages: Named[Stage]
    products: Named[Product]
    storage: Named[Tank] = FrozenDict()

    @classmethod
    def from_arrays(
        cls,
        *,
        horizon: float,
        demand: "ArrayLike",
        size_factor: "ArrayLike",
        processing_time: "ArrayLike",
        products: Sequence[str] | None = None,
        stages: Sequence[str] | None = None,
        parallel_campaigns: bool = True,
        **stage_keys: Any,
    ) -> Self:
        """A plant from tables with products down and stages across.

        A product skips a stage where both tables hold 0 or NaN. `stage_keys` are the keys of a
        `Stage`, each one number or one for each stage. Names default to P1, ... and R1, ...
        """
        from gpdesign.multipurpose.arrays import named_tables

        tables = named_tables(demand, size_factor, processing_time, products, stages, stage_keys)
        return cls.from_dict(
            {"horizon": horizon, "parallel_campaigns": parallel_campaigns, **tables}
        )

    def _faults(self) -> Iterator[Fault]:
        yield from size_faults("stages", self.stages, MAX_STAGES)
        yield from size_faults("products", self.products, MAX_PRODUCTS)
        for name, product in self.products.items():
            yield from product.route_faults(f"products.{name}", self.stages)
        visited = {stage for product in self.products.values() for stage in product.size_factor}
        for name, stage in self.stages.items():
            if name not in visited and stage.min_volume == 0:
                yield Fault(f"stages.{name}", "has no product and a min_volume of 0; remove it")
        yield from storage_faults(self.storage, self.stages, self.products)
        for name in self.storage:
            if name in self.stages:
                yield from self._route_faults(name)

    def _route_faults(self, after: str) -> Iterator[Fault]:
        for name, product in self.products.items():
            if skipped := [stage for stage in self.stages if stage not in product.size_factor]:
                need = "tanks need every product to visit every stage"
                yield Fault(f"storage.{after}", f"{need}, but {name} skips {skipped[0]}")
                break
