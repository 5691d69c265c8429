"""A multipurpose batch plant to be designed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field

from gpdesign.core.dimensions import MASS, PURE, TIME
from gpdesign.core.errors import Fault
from gpdesign.core.problem import Problem
from gpdesign.core.schema import Flag, FrozenDict, Named, NonNegative, Number, Positive
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.recipes import BatchRecipe, keys_beyond_papers
from gpdesign.plant.records import (
    MAX_PRODUCTS,
    MAX_STAGES,
    Recipe,
    Stage,
    Tank,
    passes,
    size_faults,
    storage_faults,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


__all__ = ["MultipurposePlant", "Product", "Stage", "Tank"]


class _Demanded(Recipe):
    # Declared in a base, so that a table has it before the optional keys.
    demand: Annotated[Positive, MASS]


class Product(BatchRecipe, _Demanded):
    """A recipe, with its demand.

    Attributes:
        demand: The amount to make within the horizon.
        demand_sd: Its standard deviation, in a plant with a service_level.
    """

    demand_sd: Annotated[NonNegative | None, MASS] = None


class MultipurposePlant(Problem):
    """Products with their demands, and the stages that can be bought to make them.

    Attributes:
        horizon: The time in which all demand is to be made.
        parallel_campaigns: Whether products that share no stage may run at once.
        uninterrupted: Whether each product runs in one campaign, as setup times and whole batches
            make it do anyway.
        whole_batches: Whether each campaign has a whole number of batches, and lasts until the
            last one has left the plant.
        service_level: The probability with which all the uncertain demands are to be met.
        demand_correlation: Between any two products' demands; 0 by default.
        stages: The equipment that can be bought, by name.
        products: The recipes and demands, by name.
        storage: The places for tanks, by the stage before.
    """

    kind: Literal["multipurpose"] = "multipurpose"
    horizon: Annotated[Positive, TIME]
    parallel_campaigns: Flag = True
    uninterrupted: Flag = False
    whole_batches: Flag = False
    service_level: Annotated[Number | None, PURE] = None
    demand_correlation: Annotated[NonNegative | None, Field(le=1), PURE] = None
    stages: Named[Stage]
    products: Named[Product]
    storage: Named[Tank] = FrozenDict()

    def _result_type(self) -> type[MultipurposeDesign]:
        return MultipurposeDesign

    @property
    def keys_beyond_papers(self) -> tuple[str, ...]:
        """The paths of the keys in use that the papers' models do not have."""
        own = [k for k in ("uninterrupted", "whole_batches", "service_level") if getattr(self, k)]
        if self.storage and any(
            len(product.size_factor) < len(self.stages) for product in self.products.values()
        ):
            own.append("storage")
        return (*keys_beyond_papers(self.stages, self.products), *own)

    @property
    def is_plain(self) -> bool:
        """Whether it uses only the papers' keys."""
        return not self.keys_beyond_papers

    @property
    def has_single_campaigns(self) -> bool:
        """Whether no product may stop and go on later."""
        has_setups = any(product.setup_time for product in self.products.values())
        return self.uninterrupted or self.whole_batches or has_setups

    @property
    def is_uncertain(self) -> bool:
        """Whether it must allow for demands that vary."""
        return bool(self.service_level) and any(p.demand_sd for p in self.products.values())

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
        measures: Mapping[str, Any] | None = None,
        **stage_keys: Any,
    ) -> Self:
        """A plant from tables with products down and stages across.

        A product skips a stage where both tables hold 0 or NaN. `stage_keys` are the keys of a
        `Stage`, each one number or one for each stage. Names default to P1, ... and R1, ...
        Pint quantities are converted to `measures`.
        """
        from gpdesign.multipurpose.tables import named_tables

        tables = named_tables(demand, size_factor, processing_time, products, stages, stage_keys)
        settings = {"horizon": horizon, "parallel_campaigns": parallel_campaigns}
        return cls.from_dict(settings | tables | ({"measures": measures} if measures else {}))

    def _faults(self) -> Iterator[Fault]:
        yield from size_faults("stages", self.stages, MAX_STAGES)
        yield from size_faults("products", self.products, MAX_PRODUCTS)
        for name, product in self.products.items():
            yield from product.route_faults(f"products.{name}", self.stages)
        for name, stage in self.stages.items():
            key = f"min_{stage.size_key}"
            if getattr(stage, key) == 0 and not any(p.visits(name) for p in self.products.values()):
                yield Fault(f"stages.{name}", f"has no product and a {key} of 0; remove it")
        yield from list(storage_faults(self.storage, self.stages, self.products)) or (
            Fault(f"storage.{after}", "has no product with a vessel on each side of it; remove it")
            for after in self.storage
            if not any(passes(each, after, self.stages) for each in self.products.values())
        )
        yield from self._campaign_faults()

    def _slips(self) -> Iterator[Fault]:
        has_spreads = any(product.demand_sd is not None for product in self.products.values())
        if self.service_level and not has_spreads:
            yield Fault("service_level", "changes nothing, since no product has a demand_sd")
        elif has_spreads and not self.service_level:
            yield Fault("service_level", "is not given, so the design ignores demand_sd")

    def _campaign_faults(self) -> Iterator[Fault]:
        level = self.service_level
        if level is not None and not 0.5 <= level < 1:
            wanted = "give a probability of at least 0.5 and below 1, as in 0.95 for 95%"
            yield Fault("service_level", f"is {level:g}; {wanted}")
        if self.whole_batches and self.storage:
            reason = "a tank splits and merges batches, so none passes the plant whole"
            yield Fault("whole_batches", f"cannot go with storage: {reason}; remove one of them")
        if self.whole_batches and self.is_uncertain:
            reason = "the hours of whole batches are not normally distributed"
            yield Fault(
                "whole_batches", f"cannot go with service_level: {reason}; remove one of them"
            )
