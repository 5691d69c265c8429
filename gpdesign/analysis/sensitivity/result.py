"""The answer to what drives the objective."""

from collections.abc import Mapping
from typing import Literal

from gpdesign.analysis.base import Analysis
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.table import Cell, Table, figure
from gpdesign.plant.hooks import Bottleneck

_SHOWN = 30


class Kink(Record):
    """An effect on either side; None where no design is feasible on that side.

    Attributes:
        down: For a fall.
        up: For a rise.
    """

    down: Number | None
    up: Number | None


class Sensitivity(Analysis):
    """How the objective responds to each input.

    At a kink the figures are for a rise, or for a fall if a rise is infeasible.

    Attributes:
        relaxed: Whether unit counts may be fractions.
        measure: The terms in which `kinks` and `horizons` are given.
        elasticities: d ln objective / d ln input, by path, if the objective is positive. The
            largest come first, and the exponents after the others.
        derivatives: d objective / d input, by path.
        kinks: The inputs whose effect differs by side.
        statements: In words, each input that matters, in order of weight.
        exponents: The inputs that are left out of those, as their effect depends on the units.
        bottlenecks: The stages that limit each product.
        horizons: Each binding horizon constraint, with the effect of 1% more time for it alone.
    """

    relaxed: bool
    measure: Literal["elasticity", "derivative"] = "elasticity"
    elasticities: Named[Number] | None = None
    derivatives: Named[Number] | None = None
    kinks: Named[Kink] | None = None
    statements: Named[str] | None = None
    exponents: tuple[str, ...] = ()
    bottlenecks: Named[Bottleneck] | None = None
    horizons: Named[Kink] | None = None

    @property
    def has_answer(self) -> bool:
        return self.derivatives is not None

    def _answer(self) -> list[str]:
        assert self.objective is not None and self.statements is not None
        optimum = f"the {'relaxed ' if self.relaxed else ''}optimum, {figure(self.objective)}"
        count = len(self.elasticities or self.derivatives or ()) - len(self.exponents)
        lines = [f"At {optimum}, {len(self.statements):,} of {count:,} inputs matter."]
        return lines + [f"  {words}." for words in list(self.statements.values())[:3]]

    def tables(self) -> list[Table]:
        tables = [
            self._ranking(),
            Table(
                "Exponents, whose figures hold only in these units",
                ("input", self.measure),
                [(path, *_rounded(self._values.get(path))) for path in self.exponents[:_SHOWN]],
            ),
            Table(
                f"Kinks: the {self.measure} differs by side (- where that side is infeasible)",
                ("input", "for a fall", "for a rise"),
                [(path, *_rounded(kink.down, kink.up)) for path, kink in self._shown_kinks()],
            ),
            Table(
                "Bottlenecks",
                ("product", "sets the cycle time", "limits the batch"),
                [
                    (name, ", ".join(each.cycle_time) or None, ", ".join(each.batch_size) or None)
                    for name, each in (self.bottlenecks or {}).items()
                ],
            ),
            Table(
                "Binding horizon constraints: the objective's change for 1% of time"
                + (", in %" if self.measure == "elasticity" else ""),
                ("constraint", "more", "less"),
                [
                    (name, *_rounded(each.up, None if each.down is None else -each.down))
                    for name, each in (self.horizons or {}).items()
                ],
            ),
        ]
        return [table for table in tables if table.rows]

    def _shown_kinks(self) -> list[tuple[str, Kink]]:
        kinks = (self.kinks or {}).items()
        return [(path, kink) for path, kink in kinks if path not in self.exponents][:_SHOWN]

    @property
    def _values(self) -> Mapping[str, float]:
        return (self.elasticities if self.measure == "elasticity" else self.derivatives) or {}

    def _ranking(self) -> Table:
        statements, values = self.statements or {}, self._values
        rows = [(path, *_rounded(values[path]), statements[path]) for path in statements]
        title = "Inputs by weight"
        if len(rows) > _SHOWN:
            title += f" (the first {_SHOWN}; the JSON has all {len(rows):,})"
        return Table(title, ("input", self.measure, "in words"), rows[:_SHOWN])


def _rounded(*values: float | None) -> list[Cell]:
    return [None if value is None else float(f"{value:.4g}") + 0.0 for value in values]
