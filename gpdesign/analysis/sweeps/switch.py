"""Where, along one parameter, the counts of the best design change."""

from gpdesign.analysis.sweeps.words import short_name
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.table import figure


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
