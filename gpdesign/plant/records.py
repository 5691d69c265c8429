"""What the three design kinds say alike about products and vessels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from gpdesign.core.dimensions import MASS, MONEY, PURE, TIME, VOLUME, PowerLaw
from gpdesign.core.errors import Fault
from gpdesign.core.schema import (
    Flag,
    Named,
    NonNegative,
    OneOrNamed,
    Positive,
    PositiveCount,
    Record,
    known_names,
    ordered,
)


class Recipe(Record):
    """A product's route. Both tables have the stages that it visits.

    Attributes:
        size_factor: By stage, the volume that a unit of product needs.
        processing_time: By stage, the time that a batch takes.
    """

    size_factor: Annotated[Named[Positive], VOLUME / MASS]
    processing_time: Annotated[Named[Positive], TIME]

    def route_faults(self, path: str, stages: Mapping[str, Any]) -> Iterator[Fault]:
        """What is wrong with this recipe, found at `path`, in a plant with these stages."""
        if not self.size_factor and not self.processing_time:
            yield Fault(path, "visits no stage; give a size_factor and a processing_time for one")
        tables = {"size_factor": self.size_factor, "processing_time": self.processing_time}
        unknown = [
            fault
            for key, table in tables.items()
            for fault in known_names(f"{path}.{key}", table, "stage", stages)
        ]
        yield from unknown
        if unknown:
            return
        for key, other in zip(tables, reversed(tables), strict=True):
            for stage in tables[other]:
                if stage not in tables[key]:
                    yield Fault(f"{path}.{key}.{stage}", f"is missing; {other} has this stage")


def size_faults(path: str, items: Mapping[str, Any] | Sequence[Any], most: int) -> Iterator[Fault]:
    """The fault, if the table at `path` is empty or past the library's limit."""
    if not items:
        yield Fault(path, "is empty; add at least one")
    elif len(items) > most:
        yield Fault(path, f"has {len(items):,} entries; the limit is {most:,}")


def storage_faults(
    storage: Mapping[str, Any], stages: Mapping[str, Any], products: Mapping[str, Any]
) -> Iterator[Fault]:
    """What is wrong with the places of tanks, by the stage before, and with their size factors."""
    yield from known_names("storage", storage, "stage", stages)
    for after, tank in storage.items():
        path, factor = f"storage.{after}", tank.size_factor
        if [after] == list(stages)[-1:]:
            yield Fault(path, "follows the last stage; a tank goes between two stages")
        if isinstance(factor, Mapping):
            yield from known_names(f"{path}.size_factor", factor, "product", products)
            for name in products:
                if name not in factor:
                    yield Fault(f"{path}.size_factor.{name}", "is missing; add it")


MAX_PRODUCTS = 1000


MAX_STAGES = 200


UnitCount = Annotated[PositiveCount, Field(le=10_000)]


CostExponent = Annotated[Positive, Field(le=10)]


class Stage(Record):
    """Identical vessels, each costing cost_coefficient * volume ** cost_exponent.

    Attributes:
        cost_coefficient: The cost of a vessel of volume 1.
        cost_exponent: How the cost grows with the volume.
        min_volume: The smallest vessel.
        max_volume: The largest vessel.
        standard_volumes: The sizes on offer, in place of the two limits.
        min_units: The fewest units, which take batches in turn.
        max_units: The most such units.
        max_in_phase: The most vessels in a unit, which share each batch.
    """

    cost_coefficient: Annotated[Positive, PowerLaw(MONEY, VOLUME)]
    cost_exponent: Annotated[CostExponent, PURE]
    min_volume: Annotated[NonNegative | None, VOLUME] = None
    max_volume: Annotated[Positive | None, VOLUME] = None
    standard_volumes: Annotated[tuple[Positive, ...] | None, VOLUME] = None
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


class Tank(Record):
    """A place for a tank, across which batch sizes may differ.

    Attributes:
        cost_coefficient: The cost of a tank of volume 1.
        cost_exponent: How the cost grows with the volume.
        min_volume: The smallest tank.
        max_volume: The largest tank.
        size_factor: The volume that a unit of product needs: one number, or one for each product.
        max_batch_ratio: The most by which the batches on its two sides may differ, as a factor.
        required: Whether it must be bought.
        sizing: Whether it holds the "sum" of those two batches, or the "larger".
    """

    cost_coefficient: Annotated[Positive, PowerLaw(MONEY, VOLUME)]
    cost_exponent: Annotated[CostExponent, PURE]
    min_volume: Annotated[NonNegative, VOLUME]
    max_volume: Annotated[Positive, VOLUME]
    size_factor: Annotated[OneOrNamed, VOLUME / MASS]
    max_batch_ratio: Annotated[Positive, Field(ge=1), PURE]
    required: Flag = False
    sizing: Literal["sum", "larger"] = "sum"

    def size_factor_of(self, product: str) -> float:
        factor = self.size_factor
        return factor[product] if isinstance(factor, Mapping) else factor

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_volume", "max_volume")


class BatchRecipe(Recipe):
    """A recipe with limits on its batch size.

    Attributes:
        min_batch: The smallest batch.
        max_batch: The largest batch.
    """

    min_batch: Annotated[NonNegative | None, MASS] = None
    max_batch: Annotated[Positive | None, MASS] = None

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_batch", "max_batch")
