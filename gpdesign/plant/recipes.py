"""A product of a new plant, as a file gives it."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from gpdesign.core.dimensions import MASS, MONEY, RATE, TIME, PowerLaw
from gpdesign.core.errors import Fault
from gpdesign.core.schema import FrozenDict, Named, NonNegative, Positive, known_names, ordered
from gpdesign.plant.records import Recipe, Stage

_STAGE_KEYS = "fixed_cost", "standard_prices", "min_fill", "max_rate"
_PRODUCT_KEYS = "setup_time", "batch_cost", "variable_time", "duty_factor"
_TIME_LAW = PowerLaw(TIME, MASS, lambda at: at.problem["stages"][at.name].get("time_exponent") or 1)


class BatchRecipe(Recipe):
    """A recipe, with what its batches and its campaign take.

    Attributes:
        min_batch: The smallest batch.
        max_batch: The largest batch.
        setup_time: Cleaning and set-up at the start of its campaign, on all its stages.
        batch_cost: What each batch costs.
        variable_time: By stage, the time that grows with the batch: this times one vessel's share
            of it, raised to the stage's time_exponent.
        duty_factor: By semicontinuous stage, the work that a unit of product gives it.
    """

    min_batch: Annotated[NonNegative | None, MASS] = None
    max_batch: Annotated[Positive | None, MASS] = None
    setup_time: Annotated[NonNegative | None, TIME] = None
    batch_cost: Annotated[NonNegative | None, MONEY] = None
    variable_time: Annotated[Named[NonNegative], _TIME_LAW] = FrozenDict()
    duty_factor: Annotated[Named[Positive], RATE * TIME / MASS] = FrozenDict()

    def visits(self, stage: str) -> bool:
        """Whether the stage is on its route, as a vessel or as semicontinuous equipment."""
        return stage in self.size_factor or stage in self.duty_factor

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_batch", "max_batch")

    def route_faults(self, path: str, stages: Mapping[str, Any]) -> Iterator[Fault]:
        for key in ("variable_time", "duty_factor"):
            yield from known_names(f"{path}.{key}", getattr(self, key), "stage", stages)
        misplaced = [
            fault
            for key in ("size_factor", "processing_time", "variable_time")
            for fault in vessel_only_faults(f"{path}.{key}", getattr(self, key), stages)
        ]
        misplaced += [
            Fault(
                f"{path}.duty_factor.{name}",
                f"{name} is a vessel; give it a size_factor and a processing_time instead, or give "
                "the stage min_rate and max_rate in place of volumes",
            )
            for name in self.duty_factor
            if name in stages and not stages[name].is_semicontinuous
        ]
        if misplaced:
            yield from misplaced
        elif self.duty_factor and not self.size_factor and not self.processing_time:
            yield Fault(path, "visits no vessel; give a size_factor and a processing_time for one")
        else:
            yield from super().route_faults(path, stages)
            for name in self.variable_time:
                if name in stages and name not in self.size_factor:
                    fix = "remove it, or give a size_factor and a processing_time there"
                    yield Fault(f"{path}.variable_time.{name}", f"is not on the route; {fix}")


def vessel_only_faults(
    path: str, table: Mapping[str, float], stages: Mapping[str, Stage]
) -> Iterator[Fault]:
    """A fault for each semicontinuous stage in a table that is for vessels."""
    for name in table:
        if name in stages and stages[name].is_semicontinuous:
            yield Fault(f"{path}.{name}", f"{name} is semicontinuous; give a duty_factor instead")


def keys_beyond_papers(
    stages: Mapping[str, Stage], products: Mapping[str, BatchRecipe]
) -> Iterator[str]:
    """The path of each key of a stage or a product that the papers' models do not have."""
    for table, records, keys in (
        ("stages", stages, _STAGE_KEYS),
        ("products", products, _PRODUCT_KEYS),
    ):
        for name, record in records.items():
            yield from (f"{table}.{name}.{key}" for key in keys if getattr(record, key))
