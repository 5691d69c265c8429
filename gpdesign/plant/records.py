"""What the three design kinds say alike about products and vessels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from gpdesign.core.dimensions import MASS, MONEY, PURE, RATE, TIME, VOLUME, PowerLaw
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


def passes(product: Recipe, after: str, stages: Mapping[str, Any]) -> bool:
    """Whether the product's route has a vessel on each side of the place after this stage."""
    visited = [stage in product.size_factor for stage in stages]
    place = list(stages).index(after) + 1
    return any(visited[:place]) and any(visited[place:])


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
            for name, product in products.items():
                if name not in factor and after in stages and passes(product, after, stages):
                    yield Fault(f"{path}.size_factor.{name}", "is missing; add it")


MAX_PRODUCTS = 1000


MAX_STAGES = 200


UnitCount = Annotated[PositiveCount, Field(le=10_000)]


CostExponent = Annotated[Positive, Field(le=10)]

_COST_LAW = PowerLaw(MONEY, lambda at: RATE if at.record.get("max_rate") else VOLUME)


class Stage(Record):
    """Identical vessels or, with rates in place of volumes, semicontinuous equipment.

    Each costs fixed_cost + cost_coefficient * size ** cost_exponent, by its volume or its rate.

    Attributes:
        cost_coefficient: The cost of a vessel of volume 1.
        cost_exponent: How the cost grows with the volume.
        min_volume: The smallest vessel.
        max_volume: The largest vessel.
        standard_volumes: The sizes on offer, in place of the two limits.
        min_units: The fewest units, which take batches in turn.
        max_units: The most such units.
        max_in_phase: The most vessels in a unit, which share each batch.
        fixed_cost: What each vessel costs besides, whatever its size.
        standard_prices: One for each standard volume, in place of the coefficient and exponent.
        min_fill: The least part of a vessel that a batch may fill.
        time_exponent: How a product's variable_time grows with the batch; 1 by default.
        min_rate: The slowest semicontinuous unit, such as a pump or a spray dryer.
        max_rate: The fastest such unit.
    """

    cost_coefficient: Annotated[Positive | None, _COST_LAW] = None
    cost_exponent: Annotated[CostExponent | None, PURE] = None
    min_volume: Annotated[NonNegative | None, VOLUME] = None
    max_volume: Annotated[Positive | None, VOLUME] = None
    standard_volumes: Annotated[tuple[Positive, ...] | None, VOLUME] = None
    min_units: UnitCount = 1
    max_units: UnitCount = 1
    max_in_phase: UnitCount = 1
    fixed_cost: Annotated[NonNegative | None, MONEY] = None
    standard_prices: Annotated[tuple[Positive, ...] | None, MONEY] = None
    min_fill: Annotated[NonNegative | None, PURE] = None
    time_exponent: Annotated[CostExponent | None, PURE] = None
    min_rate: Annotated[NonNegative | None, RATE] = None
    max_rate: Annotated[Positive | None, RATE] = None

    @property
    def is_semicontinuous(self) -> bool:
        return self.max_rate is not None or self.min_rate is not None

    @property
    def size_key(self) -> str:
        """What a result calls the size of one vessel or unit."""
        return "rate" if self.is_semicontinuous else "volume"

    @property
    def volume_range(self) -> tuple[float, float]:
        """The smallest and the largest vessel; for semicontinuous equipment, the two rates."""
        if self.standard_volumes:
            return min(self.standard_volumes), max(self.standard_volumes)
        key = self.size_key
        return getattr(self, f"min_{key}"), getattr(self, f"max_{key}")

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_units", "max_units")
        yield from self._rate_faults() if self.is_semicontinuous else self._volume_faults()
        for key in ("cost_coefficient", "cost_exponent"):
            if self.standard_prices is None and getattr(self, key) is None:
                other = ", or list standard_prices" if self.standard_volumes else ""
                yield Fault(key, f"is missing; add it{other}")
            elif self.standard_prices is not None and getattr(self, key) is not None:
                yield Fault(key, "cannot go with standard_prices; remove one of them")

    def _rate_faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_rate", "max_rate")
        for key in ("min_rate", "max_rate"):
            if getattr(self, key) is None:
                yield Fault(key, "is missing; semicontinuous equipment has min_rate and max_rate")
        sizes = "min_volume", "max_volume", "standard_volumes", "standard_prices"
        for key in (*sizes, "min_fill", "time_exponent"):
            if getattr(self, key) is not None:
                yield Fault(key, "is for vessels, and cannot go with max_rate; remove one of them")
        if self.max_units > 1:
            reason = "semicontinuous units do not take turns; use max_in_phase"
            yield Fault("max_units", f"cannot go with max_rate: {reason}")

    def _volume_faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_volume", "max_volume")
        if self.standard_volumes is not None:
            yield from size_faults("standard_volumes", self.standard_volumes, 1000)
        for key in ("min_volume", "max_volume"):
            if self.standard_volumes is None and getattr(self, key) is None:
                yield Fault(key, "is missing; add it, or list standard_volumes")
            elif self.standard_volumes is not None and getattr(self, key) is not None:
                yield Fault(key, "cannot go with standard_volumes; remove one of them")
        if (fill := self.min_fill or 0) > 1:
            yield Fault("min_fill", f"{fill:g} is above 1; give a fraction, as in 0.25 for 25%")
        if self.standard_prices is not None:
            yield from _price_faults(self.standard_prices, self.standard_volumes)


def _price_faults(prices: Sequence[float], volumes: Sequence[float] | None) -> Iterator[Fault]:
    if volumes is None:
        yield Fault("standard_prices", "needs standard_volumes; list the size that each price buys")
    elif len(prices) != len(volumes):
        counts = f"has {len(prices)} entries for {len(volumes)} standard_volumes"
        yield Fault("standard_prices", f"{counts}; give one price for each volume")
    elif len(set(volumes)) < len(volumes):
        yield Fault("standard_volumes", "has a size twice; keep the one with the lower price")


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
