"""The answer to which inputs the spread of a result comes from."""

from collections.abc import Sequence

from gpdesign.core.display.base import Displayable
from gpdesign.core.schema import Count, FrozenDict, Named, NonNegative, Number, Record
from gpdesign.core.table import Cell, Table, figure

CONFIDENCE = 0.95


class Index(Record):
    """One input's parts of the variance. An estimate may stray a little outside 0 to 1.

    Attributes:
        first: The part that it explains by itself, and that knowing it would remove.
        first_interval: Its 95% confidence interval.
        total: The part in which it has any hand, together with other inputs too.
        total_interval: Its 95% confidence interval.
    """

    first: Number
    first_interval: tuple[Number, Number]
    total: Number
    total_interval: tuple[Number, Number]


class Sobol(Displayable, Record):
    """Sobol indices of one result.

    Attributes:
        kind: The problem's kind, or "cvxpy".
        output: What is explained.
        held: Whether one design was held, and not optimised anew at each point.
        samples: The base samples.
        points: All the points that they take.
        complete: Whether each of those is done.
        mean: Of the output.
        deviation: Its standard deviation.
        indices: By parameter, the largest total first; None if `notes` says why not.
        impossible: By input, at how many points its value was refused.
        notes: What else a reader should know.
        seconds: The time taken.
    """

    kind: str
    output: str
    held: bool
    samples: Count
    points: Count
    complete: bool
    mean: Number | None = None
    deviation: NonNegative | None = None
    indices: Named[Index] | None = None
    impossible: Named[Count] = FrozenDict()
    notes: tuple[str, ...] = ()
    seconds: NonNegative | None = None

    @property
    def has_answer(self) -> bool:
        return self.indices is not None

    @property
    def subject(self) -> str:
        """The output in words."""
        return f"{self.output} of the {'held design' if self.held else 'optimum'}"

    def headline(self) -> str:
        lines = [f"There are no indices for the {self.subject}."]
        if self.mean is not None and self.deviation is not None:
            lines = [
                f"Over {self.points:,} points, the {self.subject} has a mean of "
                f"{figure(self.mean)} and a standard deviation of {figure(self.deviation)}."
            ]
        for name, index in list((self.indices or {}).items())[:3]:
            if index.total >= 0.005:
                first, total = (min(max(part, 0), 1) for part in (index.first, index.total))
                lines.append(f"  {name}: {first:.0%} of the variance alone, {total:.0%} in all.")
        return "\n".join([*lines, *self.notes])

    def tables(self) -> list[Table]:
        rows: list[Sequence[Cell]] = [
            (name, *(round(part, 4) + 0.0 for part in _parts(index)))
            for name, index in (self.indices or {}).items()
        ]
        columns = "first order", "first low", "first high", "total", "total low", "total high"
        title = f"Sobol indices, with {CONFIDENCE:.0%} confidence"
        return [Table(title, ("input", *columns), rows)] if rows else []


def _parts(index: Index) -> tuple[float, ...]:
    return index.first, *index.first_interval, index.total, *index.total_interval
