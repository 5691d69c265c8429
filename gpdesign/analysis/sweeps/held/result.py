"""What many futures come to for one design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpdesign.analysis.sweeps.held.rows import ColumnRows
from gpdesign.analysis.sweeps.held.study import share_column
from gpdesign.analysis.sweeps.result import SPREAD, Sweep
from gpdesign.analysis.sweeps.study import FAILED
from gpdesign.analysis.sweeps.words import percent
from gpdesign.core.dimensions import MASS, MONEY, PURE
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.schema import Number, Record
from gpdesign.core.status import Status
from gpdesign.core.table import Cell, Table, figure
from gpdesign.core.table import listed as in_words

CONFIDENCE = 0.95
_MOST_IN_JSON = 10_000
_DIMENSIONS = {"load": PURE, "shortfall": MASS, "profit": MONEY}
_TIE = 1 - 1e-6


class BottleneckOdds(Record):
    """In what part of the points a stage is the bottleneck. Stages that tie all count.

    Attributes:
        cycle_time: It sets the cycle time for more of the hours than any other stage.
        batch_size: It limits the batch size for more of the hours than any other stage.
    """

    cycle_time: Number
    batch_size: Number


@dataclass(frozen=True)
class HeldSweep(Sweep):
    """How one design copes at each point. The figures leave out the points that failed.

    Attributes:
        kind: The plant's kind.
        objective_name: "load", which has the place of an objective here.
        parameters: The columns that were varied.
        counts: None, as the equipment is held.
        columns: The names of all the columns.
        rows: For each point that is done, its values by column.
        planned: How many points there are in all.
        sampled: Whether they were drawn at random.
        relaxed: Whether the design's unit counts may be fractions.
        switches: None, as the equipment is held.
        notes: What else a reader should know.
        impossible: By input, at how many points its value was refused.
        measures: The units of its numbers, if the problem names any.
        dimensions: With those, what each parameter measures.
        listed: The columns that are not drawn: the scenario, and any grid.
        stages: Their names.
    """

    rows: ColumnRows = field(repr=False)
    listed: tuple[str, ...] = ()
    stages: tuple[str, ...] = ()

    @cached_property
    def solved(self) -> ColumnRows:
        """The rows that did not fail, whether or not they meet their demand."""
        return self.rows.where(self.rows.array("status") != FAILED)

    @property
    def probability(self) -> float | None:
        """The part of the points at which all demand is met."""
        return self._met / len(self.solved) if self.solved else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """Its exact 95% confidence interval, if the points are random samples and no more."""
        if not (self.solved and self.is_one_population):
            return None
        from scipy.stats import binomtest

        low, high = binomtest(self._met, len(self.solved)).proportion_ci(CONFIDENCE)
        return float(low), float(high)

    @property
    def expected_shortfall(self) -> float | None:
        """The mean of the demand that is left unmade, over all points."""
        return float(self.solved.array("shortfall").mean()) if self.solved else None

    @cached_property
    def bottlenecks(self) -> Mapping[str, BottleneckOdds]:
        """By stage, how often it is the bottleneck."""
        if not (self.solved and self.stages):
            return {}
        odds = zip(self.stages, self._odds("time"), self._odds("size"), strict=True)
        return {name: BottleneckOdds(cycle_time=time, batch_size=size) for name, time, size in odds}

    def cases(self) -> dict[tuple[Cell, ...], "HeldSweep"]:
        """The samples of each scenario and point of the grid, by the values of `listed`."""
        if self.is_one_population:
            return {(): self}
        places: dict[tuple[Cell, ...], list[int]] = {}
        for place, key in enumerate(zip(*map(self.rows.cells, self.listed), strict=True)):
            places.setdefault(key, []).append(place)
        return {
            key: replace(self, rows=self.rows.where(own), planned=len(own), listed=())
            for key, own in places.items()
        }

    @property
    def is_one_population(self) -> bool:
        return self.sampled and not self.listed

    @property
    def _met(self) -> int:
        return int((self.rows.array("status") == Status.FEASIBLE).sum())

    def _odds(self, sort: str) -> list[float]:
        shares = np.array([self.solved.array(share_column(name, sort)) for name in self.stages])
        is_first = (shares >= _TIE * shares.max(axis=0)) & (shares > 0)
        return list(is_first.mean(axis=1).tolist())

    def _column(self, name: str) -> list[Any]:
        return self.rows.cells(name)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON. Of more than 10,000 points, `rows` is None."""
        cases = self.cases() if self.sampled and self.listed else {}
        return {
            **self._outline(),
            **self._figures(),
            "cases": [
                dict(zip(self.listed, key, strict=True)) | each._figures()
                for key, each in cases.items()
            ],
            "rows": [dict(row) for row in self.rows] if len(self.rows) <= _MOST_IN_JSON else None,
        }

    def _figures(self) -> dict[str, Any]:
        return {
            "probability": self.probability,
            "interval": self.interval and list(self.interval),
            "expected_shortfall": self.expected_shortfall,
            "bottlenecks": {name: odds.to_dict() for name, odds in self.bottlenecks.items()},
        }

    def headline(self) -> str:
        lines = self._verdict() if self.solved else ["No point could be worked out."]
        if not self.complete:
            lines.append(f"Only {len(self.rows):,} of {self.planned:,} points are done.")
        lines += self.failures()
        if self.solved and len(self.solved) < len(self.rows):
            worst = percent(self._met / len(self.rows))
            lines.append(f"The figures leave those out. Counted as misses, they give {worst}.")
        return "\n".join([*lines, *self.notes])

    def _verdict(self) -> list[str]:
        assert self.probability is not None and self.expected_shortfall is not None
        count, noun = len(self.solved), "samples" if self.sampled else "points"
        part = percent(self.probability) if self.sampled else f"{self._met:,}"
        line = f"The design meets all demand in {part} of {count:,} {noun}"
        if interval := self.interval:
            low, high = map(percent, interval)
            line += f" ({low} to {high}, with {CONFIDENCE:.0%} confidence)"
        lines = [f"{line}."]
        if short := count - self._met:
            mean, unit = self.expected_shortfall, self.measures.unit(MASS) if self.measures else ""
            overall, when_short = (
                f"{figure(x)} {unit}".strip() for x in (mean, mean * count / short)
            )
            lines.append(
                f"The {'expected' if self.sampled else 'mean'} shortfall is {overall}; "
                f"where it falls short, it does so by {when_short} on average."
            )
        for key in BottleneckOdds.model_fields:
            odds = {name: getattr(each, key) for name, each in self.bottlenecks.items()}
            if most := max(odds.values(), default=0):
                names = in_words([name for name in odds if odds[name] == most])
                lines.append(f"The {key.replace('_', ' ')} is most often limited at {names}.")
        return lines

    def tables(self) -> list[Table]:
        odds = [(name, it.cycle_time, it.batch_size) for name, it in self.bottlenecks.items()]
        title, sorts = "How often each stage is the bottleneck", ("cycle time", "batch size")
        tables = [
            *(self._sample_tables() if self.sampled else [self._point_table()]),
            Table(title, ("stage", *sorts), odds, percents=sorts),
        ]
        return [table for table in tables if table.rows]

    def _shown_columns(self) -> Sequence[str]:
        return [name for name in _DIMENSIONS if name in self.columns]

    def _sample_tables(self) -> list[Table]:
        spread: list[Sequence[Cell]] = [
            [with_unit(name, _DIMENSIONS[name], self.measures), *figures.values()]
            for name, figures in self._statistics().items()
        ]
        cases = [
            (*key, each.probability, *(each.interval or (None, None)), each.expected_shortfall)
            for key, each in (self.cases() if self.listed else {}).items()
        ]
        odds, mean = ("demand is met", "at least", "at most"), {"expected shortfall": MASS}
        title, columns = (
            f"Each case, with {CONFIDENCE:.0%} confidence",
            (*self.listed, *odds, *mean),
        )
        return [
            Table(title, columns, cases, dimensions={**self.dimensions, **mean}, percents=odds),
            Table("Over the samples", SPREAD, spread),
        ]

    def _figures_by_column(self) -> Mapping[str, Any]:
        columns = {name: self.solved.array(name) for name in self._shown_columns()}
        return {name: values[~np.isnan(values)] for name, values in columns.items()}
