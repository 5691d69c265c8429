"""What the results of the kinds that build a new plant say alike about a stage."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import TYPE_CHECKING

from gpdesign.core.dimensions import MONEY, RATE, VOLUME
from gpdesign.core.table import Cell, Table

Columns = Mapping[str, Sequence[Cell]]


class Sized:
    """For a record of a stage, which has either a volume or a rate."""

    if TYPE_CHECKING:
        volume: float | None
        rate: float | None
        in_phase: float

    @property
    def size(self) -> float:
        """The volume of a vessel, or the rate of a semicontinuous unit."""
        size = self.volume if self.rate is None else self.rate
        return nan if size is None else size


def stage_table(stages: Mapping[str, Sized], before: Columns, after: Columns) -> Table:
    """The sizes between these other columns. One that would say nothing is left out."""
    sizes: dict[str, Sequence[Cell]] = {}
    for key, usual in (("in_phase", 1), ("volume", None), ("rate", None)):
        if any(getattr(stage, key) != usual for stage in stages.values()):
            sizes[key.replace("_", " ")] = [getattr(stage, key) for stage in stages.values()]
    columns = {"stage": list(stages), **before, **sizes, **after}
    measured = {"volume": VOLUME, "rate": RATE, "cost": MONEY}
    dimensions = {key: dimension for key, dimension in measured.items() if key in columns}
    rows = list(zip(*columns.values(), strict=True))
    return Table("Stages", list(columns), rows, dimensions=dimensions)
