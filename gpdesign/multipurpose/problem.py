"""A multipurpose batch plant to be designed."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from gpdesign.core.dimensions import MASS, TIME
from gpdesign.core.errors import Fault
from gpdesign.core.problem import Problem
from gpdesign.core.schema import (
    Flag,
    FrozenDict,
    Named,
    Positive,
)
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.records import (
    MAX_PRODUCTS,
    MAX_STAGES,
    BatchRecipe,
    Recipe,
    Stage,
    Tank,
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
    """


class MultipurposePlant(Problem):
    """Products with their demands, and the stages that can be bought to make them.

    Attributes:
        horizon: The time in which all demand is to be made.
        parallel_campaigns: Whether products that share no stage may run at once.
        stages: The equipment that can be bought, by name.
        products: The recipes and demands, by name.
        storage: The places for tanks, by the stage before.
    """

    kind: Literal["multipurpose"] = "multipurpose"
    horizon: Annotated[Positive, TIME]
    parallel_campaigns: Flag = True
    stages: Named[Stage]
    products: Named[Product]
    storage: Named[Tank] = FrozenDict()

    def _result_type(self) -> type[MultipurposeDesign]:
        return MultipurposeDesign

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
        from gpdesign.multipurpose.tables import named_tables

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
