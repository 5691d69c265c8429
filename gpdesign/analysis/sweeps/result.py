"""The rows of a sweep, and what they come to."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gpdesign.core.display.base import Displayable
from gpdesign.core.errors import GpdesignError, InputError, unknown_name
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.table import Cell, Table, figure

_MOST_ROWS = 40
_MOST_COUNTS = 8


class Switch(Record):
    """Between `low` and `high`, each of `changes` goes from its first value to its second."""

    value: Number
    low: Number
    high: Number
    changes: Named[tuple[bool | int | float, bool | int | float]]

    def describe(self) -> str:
        if "feasible" in self.changes and isinstance(self.changes["feasible"][1], bool):
            return "becomes feasible" if self.changes["feasible"][1] else "becomes infeasible"
        return ", ".join(
            f"{short_name(name)} {figure(before)} to {figure(after)}"
            for name, (before, after) in self.changes.items()
        )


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
    """

    kind: str
    objective_name: str
    parameters: tuple[str, ...]
    counts: tuple[str, ...]
    columns: tuple[str, ...] = field(repr=False)
    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    planned: int
    sampled: bool = False
    relaxed: bool = False
    switches: tuple[Switch, ...] | None = None
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return len(self.rows) == self.planned

    @property
    def solved(self) -> list[Mapping[str, Any]]:
        """The rows that have a solution."""
        return [row for row in self.rows if row["objective"] is not None]

    def __getitem__(self, column: Any) -> list[Any]:
        name = str(column)
        if name not in self.columns:
            raise InputError(unknown_name("column", name, self.columns))
        return [row[name] for row in self.rows]

    __iter__ = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        switches = self.switches
        return {
            "kind": self.kind,
            "parameters": list(self.parameters),
            "relaxed": self.relaxed,
            "complete": self.complete,
            "statuses": dict(Counter(self["status"])),
            "switches": None if switches is None else [each.to_dict() for each in switches],
            "statistics": self._statistics() if self.sampled else None,
            "rows": [dict(row) for row in self.rows],
            "notes": list(self.notes),
            "format_version": 1,
        }

    def to_dataframe(self) -> Any:
        """The rows as a pandas DataFrame, indexed by point."""
        try:
            import pandas
        except ImportError:
            raise GpdesignError("a DataFrame needs pandas; run: pip install pandas") from None
        frame = pandas.DataFrame([dict(row) for row in self.rows], columns=list(self.columns))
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
        failed = [row for row in self.rows if row["status"] == "failed"][:1]
        causes = [f"Point {row['point']} failed: {row['message']}" for row in failed]
        return "\n".join([line, *causes, *self.notes])

    def tables(self) -> list[Table]:
        tables = self._sample_tables() if self.sampled else [self._point_table()]
        if self.switches:
            rows = [(switch.value, switch.describe()) for switch in self.switches]
            tables.append(Table("Switches", (self.parameters[0], "as it rises"), rows))
        return [table for table in tables if table.rows]

    def changing_counts(self) -> list[str]:
        """The counts that are not the same in every solution."""
        solved = self.solved
        return [name for name in self.counts if len({row[name] for row in solved}) > 1]

    def _point_table(self) -> Table:
        rows, title = self.rows, "Points"
        if len(rows) > _MOST_ROWS:
            steps = range(_MOST_ROWS // 2)
            rows = tuple(rows[round(step * (len(rows) - 1) / steps[-1])] for step in steps)
            title = f"Points ({len(rows)} of {len(self.rows):,})"
        lead = [*(["scenario"] if "scenario" in self.columns else []), *self.parameters, "status"]
        counts = self.changing_counts()[:_MOST_COUNTS]
        return Table(
            title,
            [*lead, self.objective_name, *map(short_name, counts)],
            [[row[name] for name in (*lead, "objective", *counts)] for row in rows],
        )

    def _sample_tables(self) -> list[Table]:
        spread: list[Sequence[Cell]] = [
            [self.objective_name if name == "objective" else name, *figures.values()]
            for name, figures in self._statistics().items()
        ]
        counts = self.changing_counts()
        tally = Counter(tuple(row[name] for name in counts) for row in self.solved)
        designs: list[Sequence[Cell]] = [
            [f"{times / len(self.rows):.1%}", *choice]
            for choice, times in tally.most_common(10 if counts else 0)
        ]
        return [
            Table("Over the points with a solution", ("", "mean", "5%", "50%", "95%"), spread),
            Table("Commonest designs", ("of points", *map(short_name, counts)), designs),
        ]

    def _statistics(self) -> dict[str, dict[str, float]]:
        outputs = self.columns[self.columns.index("gap") + 1 : self.columns.index("seconds")]
        solved, found = self.solved, {}
        for name in ("objective", *outputs) if solved else ():
            values = [row[name] for row in solved]
            cuts = statistics.quantiles(values * (1 + (len(values) == 1)), n=20, method="inclusive")
            mean = statistics.fmean(values)
            found[name] = {"mean": mean, "p5": cuts[0], "p50": cuts[9], "p95": cuts[-1]}
        return found


def short_name(column: str) -> str:
    """`stages.R1.units` as `R1 units`."""
    if column.startswith("storage."):
        return "tanks after " + " ".join(column.removeprefix("storage.").rsplit(".", 1))
    if column.startswith("stages."):
        words = column.removeprefix("stages.").replace(".units.", " units from.")
        return " ".join(words.rsplit(".", 1))
    return column
