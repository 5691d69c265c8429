"""The equipment and recipes of a network, as a file gives them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from gpdesign.core.dimensions import LOAD, MASS, MONEY, PURE, TIME
from gpdesign.core.errors import Fault
from gpdesign.core.schema import (
    Flag,
    FrozenDict,
    Name,
    Named,
    NonNegative,
    Number,
    OneOrSteps,
    Positive,
    Record,
    known_names,
    ordered,
)


class Material(Record):
    """A feed, intermediate or product.

    Attributes:
        unlimited: Whether there is always enough. It is charged for what is used.
        initial: The stock at the start.
        capacity: The most in stock; 0 for no storage.
        price: Of a unit.
        demand: The least stock at the end.
        zero_wait: Whether it must be used the moment that it is made.
        max_wait: The longest time from the end of the batch that made it until it is taken.
        max_sales: Final stock above this earns nothing.
    """

    unlimited: Flag = False
    initial: Annotated[NonNegative, MASS] = 0.0
    capacity: Annotated[NonNegative | None, MASS] = None
    price: Annotated[Number, MONEY / MASS] = 0.0
    demand: Annotated[NonNegative, MASS] = 0.0
    zero_wait: Flag = False
    max_wait: Annotated[NonNegative | None, TIME] = None
    max_sales: Annotated[NonNegative | None, MASS] = None

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "initial", "capacity")
        if self.zero_wait and self.initial:
            yield Fault("initial", "a zero-wait material cannot be in stock; remove one of the two")
        if self.max_sales is not None and self.price < 0:
            yield Fault("max_sales", "has no meaning with a price below 0; remove one of the two")
        if self.unlimited:
            for key in ("initial", "capacity", "demand", "zero_wait", "max_wait", "max_sales"):
                if getattr(self, key) != Material.model_fields[key].default:
                    yield Fault(key, "has no meaning for an unlimited material; remove one of them")


class UtilityUse(Record):
    """What a running batch draws of one utility.

    Attributes:
        fixed: Whatever its size.
        variable: For each unit of its size.
    """

    fixed: Annotated[NonNegative, LOAD] = 0.0
    variable: Annotated[NonNegative, LOAD / MASS] = 0.0


class TaskUnit(Record):
    """How one unit runs one task.

    Attributes:
        fixed_time: The time that any batch takes.
        variable_time: The time that each unit of its size adds.
        min_batch: The smallest batch.
        max_batch: The largest batch.
        utilities: What a running batch draws, by utility.
        fixed_cost: The cost of any batch.
        variable_cost: The cost that each unit of its size adds.
    """

    fixed_time: Annotated[NonNegative, TIME] = 0.0
    variable_time: Annotated[NonNegative, TIME / MASS] = 0.0
    min_batch: Annotated[NonNegative, MASS] = 0.0
    max_batch: Annotated[Positive, MASS]
    utilities: Named[UtilityUse] = FrozenDict()
    fixed_cost: Annotated[NonNegative, MONEY] = 0.0
    variable_cost: Annotated[NonNegative, MONEY / MASS] = 0.0

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_batch", "max_batch")
        if not (self.fixed_time or self.variable_time):
            yield Fault("fixed_time", "a batch must take time; set it or variable_time above 0")


class Task(Record):
    """A recipe step.

    Attributes:
        consumes: By material, what a batch takes, as a fraction of its size.
        produces: The same for what it gives.
        units: How each unit that can run it does so.
        pausable: Whether a batch stops for its unit's downtime and goes on after it.
        output_times: By material, the processing time after which that output leaves.
    """

    consumes: Annotated[Named[NonNegative], PURE] = FrozenDict()
    produces: Annotated[Named[NonNegative], PURE] = FrozenDict()
    units: Named[TaskUnit]
    pausable: Flag = False
    output_times: Annotated[Named[Positive], TIME] = FrozenDict()

    def _faults(self) -> Iterator[Fault]:
        if not self.units:
            yield Fault("units", "is empty; add a unit that can run this task")
        if not any((*self.consumes.values(), *self.produces.values())):
            yield Fault("produces", "the task neither consumes nor produces; add a material")
        yield from known_names("output_times", self.output_times, "output", self.produces)
        for material, time in self.output_times.items():
            for unit, way in self.units.items():
                if time > way.fixed_time:
                    limit = f"the fixed_time on {unit}, {way.fixed_time:.12g}"
                    yield Fault(f"output_times.{material}", f"{time:.12g} is above {limit}")


class SharedTank(Record):
    """Holds one of its materials at a time. They are stored nowhere but in their tanks.

    Attributes:
        capacity: The most that it holds.
        materials: Those that may use it.
    """

    capacity: Annotated[NonNegative, MASS]
    materials: tuple[Name, ...]


class Utility(Record):
    """Steam, power, operators or the like. Each key is a number, or steps of (from, value).

    Attributes:
        limit: The most that all batches and changeovers may draw together.
        price: Of a unit of load for a unit of time.
    """

    limit: Annotated[OneOrSteps[NonNegative] | None, LOAD] = None
    price: Annotated[OneOrSteps[Number], MONEY / LOAD / TIME] = 0.0

    @property
    def limits(self) -> tuple[tuple[float, float], ...]:
        """The limit as steps from time 0."""
        return _steps(float("inf") if self.limit is None else self.limit)

    @property
    def prices(self) -> tuple[tuple[float, float], ...]:
        """The price as steps from time 0."""
        return _steps(self.price)

    def _faults(self) -> Iterator[Fault]:
        for key, steps in (("limit", self.limits), ("price", self.prices)):
            if not steps:
                yield Fault(key, "is empty; give a number, or steps such as [[0, 10], [8, 6]]")
            elif steps[0][0]:
                yield Fault(f"{key}.0", f"the first step must be from 0, not {steps[0][0]:.12g}")
            for place, ((before, _), (time, _)) in enumerate(pairwise(steps), 1):
                if time <= before:
                    message = f"is from {time:.12g}, not after the step before, from {before:.12g}"
                    yield Fault(f"{key}.{place}", f"{message}; put the steps in order of time")


def _steps(value: float | tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    return value if isinstance(value, tuple) else ((0.0, value),)
