"""What a file ties to a time: orders, deliveries, batches under way and the calendar."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import create_model

from gpdesign.core.dimensions import INSTANT, MASS, MONEY, TIME
from gpdesign.core.errors import Fault
from gpdesign.core.schema import Name, NonNegative, Positive, Record


class Order(Record):
    """An amount that leaves stock whole, at its due time.

    Attributes:
        material: What is ordered.
        amount: How much.
        due: When it leaves.
        name: What results and messages call it.
        late_cost: With this cost for each unit of time, it may leave later, within the horizon.
    """

    material: Name
    amount: Annotated[Positive, MASS]
    due: Annotated[NonNegative, INSTANT]
    name: Name | None = None
    late_cost: Annotated[NonNegative | None, MONEY / TIME] = None

    def __str__(self) -> str:
        what = f"{self.amount:.8g} of {self.material} due at {self.due:.8g}"
        return f"{self.name} ({what})" if self.name else what


class Delivery(Record):
    """An amount that comes into stock.

    Attributes:
        material: What arrives.
        amount: How much.
        time: When.
    """

    material: Name
    amount: Annotated[Positive, MASS]
    time: Annotated[NonNegative, INSTANT]


class RunningBatch(Record):
    """A batch that is under way at time 0. Its inputs are taken and its own costs are paid.

    Attributes:
        task: The task's name.
        unit: The unit's name. That of a unit with copies means the first copy that is free.
        size: Its size.
        end: When it will be done, any pauses included; 0 if it is done and waits in its unit.
    """

    task: Name
    unit: Name
    size: Annotated[Positive, MASS]
    end: Annotated[NonNegative, INSTANT]


if TYPE_CHECKING:
    _WithFrom = Record
else:
    # A class body cannot declare a field named `from`, which is a word of Python.
    _WithFrom = create_model(
        "_WithFrom", __base__=Record, **{"from": (Annotated[NonNegative, INSTANT], ...)}
    )


class RepeatingDowntime(_WithFrom):
    """Downtime that comes round until the horizon.

    Attributes:
        from: When it first begins.
        to: When it first ends.
        every: The time from one beginning to the next.
    """

    to: Annotated[Positive, INSTANT]
    every: Annotated[Positive, TIME]

    @property
    def begin(self) -> float:
        """The key `from`."""
        return float(getattr(self, "from"))

    def count(self, horizon: float) -> float:
        """How often it comes before `horizon`, as a fraction."""
        return max(horizon - self.begin, 0.0) / self.every

    def windows(self, horizon: float) -> list[tuple[float, float]]:
        """Each (from, to) that begins before `horizon`."""
        shifts = (k * self.every for k in range(math.ceil(self.count(horizon))))
        return [(float(f"{self.begin + x:.15g}"), float(f"{self.to + x:.15g}")) for x in shifts]

    def _faults(self) -> Iterator[Fault]:
        if self.to <= self.begin:
            message = f"must be after from, {self.begin:.12g}, not {self.to:.12g}"
            yield Fault("to", f"{message}; a night from 22 to 6 is written as 22 to 30")
        elif self.to - self.begin >= self.every:
            length = f"the downtime itself, {self.to - self.begin:.12g}"
            yield Fault("every", f"must be longer than {length}, or the unit never works again")
