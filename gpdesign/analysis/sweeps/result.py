"""The rows of a sweep, and what they come to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpdesign.analysis.sweeps.switch import Switch
from gpdesign.analysis.sweeps.words import percent, short_name
from gpdesign.core.dimensions import MASS, MONEY, TIME, Dimension
from gpdesign.core.display.base import Displayable
from gpdesign.core.errors import GpdesignError, InputError, unknown_name
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.measures.record import Measures
from gpdesign.core.schema import FrozenDict
from gpdesign.core.table import Cell, Table, figure, listed

_MOST_ROWS = 40
_MOST_NAMED = 3
_PREMIUM = "above the lowest level"
_NOT_MONEY = {"makespan": TIME, "profit rate": MONEY / TIME, "load": Dimension()}
_STATISTICS = "mean", "p5", "p50", "p95"
SPREAD = "figure", "mean", "5%", "50%", "95%"

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Sweep(Displayable):
    """One row for each point, in order. `sweep["objective"]` is a column.

    Attributes:
        kind: The problem's kind, or "cvxpy".
        objective_name: What the objective is called.
        parameters: The columns that were varied.
        counts: The columns that hold discrete choices.
        columns: The names of all the columns.
        rows: For each point that is done, its values by column.
        planned: How many points there are in all.
        sampled: Whether they were drawn at random.
        relaxed: Whether unit counts may be fractions.
        switches: Where the counts change; None unless that was looked for.
        notes: What else a reader should know.
        impossible: By input, at how many points its value was refused.
        measures: The units of its numbers, if the problem names any.
        dimensions: With those, what each parameter measures.
    """

    kind: str
    objective_name: str
    parameters: tuple[str, ...]
    counts: tuple[str, ...]
    columns: tuple[str, ...] = field(repr=False)
    rows: Sequence[Row] = field(repr=False)
    planned: int
    sampled: bool = False
    relaxed: bool = False
    switches: tuple[Switch, ...] | None = None
    notes: tuple[str, ...] = ()
    impossible: Mapping[str, int] = FrozenDict()
    measures: Measures | None = None
    dimensions: Mapping[str, Dimension] = field(default=FrozenDict(), repr=False)

    @property
    def complete(self) -> bool:
        return len(self.rows) == self.planned

    @property
    def dimension(self) -> Dimension:
        """What the objective measures."""
        return _NOT_MONEY.get(self.objective_name, MONEY)

    @property
    def solved(self) -> Sequence[Row]:
        """The rows that have a solution."""
        return [row for row in self.rows if row["objective"] is not None]

    def __getitem__(self, column: Any) -> list[Any]:
        name = str(column)
        if name not in self.columns:
            raise InputError(unknown_name("column", name, self.columns))
        return self._column(name)

    def _column(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    __iter__ = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return self._outline() | {"rows": [dict(row) for row in self.rows]}

    def _outline(self) -> dict[str, Any]:
        switches = self.switches
        return {
            "kind": self.kind,
            "parameters": list(self.parameters),
            "relaxed": self.relaxed,
            "complete": self.complete,
            "statuses": dict(Counter(self["status"])),
            "impossible": dict(self.impossible),
            "switches": None if switches is None else [each.to_dict() for each in switches],
            "statistics": self._statistics() if self.sampled else None,
            "notes": list(self.notes),
            "format_version": 1,
        }

    def to_dataframe(self) -> Any:
        """The rows as a pandas DataFrame, indexed by point."""
        try:
            import pandas
        except ImportError:
            raise GpdesignError("a DataFrame needs pandas; run: pip install pandas") from None
        frame = pandas.DataFrame({name: self[name] for name in self.columns})
        empty = frame.columns[frame.isna().all()].difference(["scenario", "status", "message"])
        return frame.astype(dict.fromkeys(empty, float)).set_index("point")

    def headline(self) -> str:
        tally = Counter(self["status"]).most_common()
        points = f"{self.planned:,} point{'s' * (self.planned != 1)}"
        line = points if self.complete else f"{len(self.rows):,} of {points}"
        if tally:
            line += ": " + ", ".join(f"{n:,} {status.replace('_', ' ')}" for status, n in tally)
        if objectives := [row["objective"] for row in self.solved]:
            span = f"{figure(min(objectives))} to {figure(max(objectives))}"
            line += f"; {self.objective_name} {span}"
        return "\n".join([line, *self.failures(), *self.notes])

    def failures(self) -> list[str]:
        """In words, how often a value was impossible, and why the first point that failed did."""
        lines, statuses = [], self["status"]
        if count := sum(self.impossible.values()):
            where = [f"{path} in {times:,}" for path, times in self.impossible.items()]
            lines.append(
                f"{count:,} of {len(statuses):,} {'samples' if self.sampled else 'points'} "
                f"({percent(count / len(statuses))}) had an impossible value: "
                f"{listed(where, _MOST_NAMED + 1)}."
            )
        if "failed" in statuses:
            row = self.rows[statuses.index("failed")]
            lines.append(f"Point {row['point']} failed: {row['message']}")
        return lines

    def tables(self) -> list[Table]:
        tables = self._sample_tables() if self.sampled else [self._point_table()]
        if self.switches:
            rows = [(switch.value, switch.describe()) for switch in self.switches]
            columns = self.parameters[0], "as it rises"
            tables.append(Table("Switches", columns, rows, dimensions=self.dimensions))
        return [table for table in tables if table.rows]

    def changing_counts(self) -> list[str]:
        """The counts that are not the same in every solution, or that switch between two."""
        solved, switched = self.solved, {n for each in self.switches or () for n in each.changes}
        return [
            name
            for name in self.counts
            if name in switched or len({row[name] for row in solved}) > 1
        ]

    def _shown_columns(self) -> Sequence[str]:
        elasticities = (name for name in self.columns if name.endswith(".elasticity"))
        return ["objective", *self.changing_counts(), *elasticities]

    def _heading(self, name: str) -> str:
        return self.objective_name if name == "objective" else short_name(name)

    def _point_table(self) -> Table:
        rows, title = self._shown_rows(), "Points"
        if len(rows) < len(self.rows):
            title = f"Points ({len(rows)} of {len(self.rows):,})"
        lead = [*(["scenario"] if "scenario" in self.columns else []), *self.parameters, "status"]
        shown = self._shown_columns()
        headings = [*lead, *map(self._heading, shown)]
        cells = [[row[name] for name in (*lead, *shown)] for row in rows]
        if base := self.cost_of_least_safety():
            title = title.replace("Points", "The price of safety")
            headings.insert(len(lead) + 1, _PREMIUM)
            for each, row in zip(cells, rows, strict=True):
                each.insert(len(lead) + 1, row["objective"] and row["objective"] / base - 1)
        dimensions = {self.objective_name: self.dimension, "shortfall": MASS, "profit": MONEY}
        dimensions |= self.dimensions
        return Table(title, headings, cells, dimensions=dimensions, percents=(_PREMIUM, "load"))

    def _shown_rows(self) -> Sequence[Row]:
        """Of many, some evenly spaced and, along one parameter, each at which a count changes."""
        rows, count = self.rows, len(self.rows)
        if count <= _MOST_ROWS:
            return rows
        places = set(np.linspace(0, count - 1, _MOST_ROWS // 2).round().astype(int).tolist())
        if len(self.parameters) == 1 and not self.relaxed:
            choices = list(zip(*map(self._column, self.counts), strict=True))
            places |= {k for k in range(1, len(choices)) if choices[k] != choices[k - 1]}
        return [rows[place] for place in sorted(places)]

    def cost_of_least_safety(self) -> float | None:
        """In a sweep of `service_level` alone, the cost at its lowest level."""
        if self.parameters != ("service_level",) or self.sampled or not self.solved:
            return None
        cost: float = min(self.solved, key=lambda row: row["service_level"] or 0)["objective"]
        return cost if cost > 0 else None

    def _sample_tables(self) -> list[Table]:
        noun = with_unit(self.objective_name, self.dimension, self.measures)
        spread: list[Sequence[Cell]] = [
            [noun if name == "objective" else name, *figures.values()]
            for name, figures in self._statistics().items()
        ]
        counts = self.changing_counts()
        tally = Counter(tuple(row[name] for name in counts) for row in self.solved)
        designs: list[Sequence[Cell]] = [
            [times / len(self.rows), *choice]
            for choice, times in tally.most_common(10 if counts else 0)
        ]
        columns = "of points", *map(short_name, counts)
        return [
            Table("Over the points with a solution", SPREAD, spread),
            Table("Commonest designs", columns, designs, percents=columns[:1]),
        ]

    def _figures_by_column(self) -> Mapping[str, Any]:
        outputs = self.columns[self.columns.index("gap") + 1 : self.columns.index("seconds")]
        solved = self.solved
        return {
            name: [row[name] for row in solved if row[name] is not None]
            for name in ("objective", *outputs)
        }

    def _statistics(self) -> dict[str, dict[str, float]]:
        found = {}
        for name, values in self._figures_by_column().items():
            if len(values):
                figures = np.mean(values), *np.percentile(values, [5, 50, 95])
                found[name] = dict(zip(_STATISTICS, map(float, figures), strict=True))
        return found
