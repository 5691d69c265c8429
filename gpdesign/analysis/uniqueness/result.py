"""The answer to whether an optimum is unique."""

from enum import StrEnum

from gpdesign.analysis.base import Analysis
from gpdesign.analysis.kkt.optimum import Residuals
from gpdesign.analysis.uniqueness.agreement import Opinion
from gpdesign.analysis.uniqueness.designs import RankedDesign
from gpdesign.core.dimensions import MONEY
from gpdesign.core.schema import Named, Number
from gpdesign.core.table import Table, figure, listed

SAME = 1e-6
"""A range narrower than this, in relative terms, is one value."""


class Verdict(StrEnum):
    UNIQUE = "unique"
    NOT_UNIQUE = "not_unique"
    NOT_CONVEX = "not_convex"
    UNDECIDED = "undecided"


class Uniqueness(Analysis):
    """Whether an optimum is the only one.

    Attributes:
        verdict: "unique", "not_unique", "not_convex" or "undecided".
        unique: The same as true or false; None if it is neither.
        convex: Whether the objective is convex in all that can move.
        relaxed: Whether unit counts may be fractions.
        ranges: By path, each variable's least and greatest value over all optima; None is no end.
        witnesses: Two optima that differ, if there are such.
        tolerance: A range narrower than this, in relative terms, is one value.
        residuals: How well the optimality conditions hold.
        solvers: What other solvers make of the same problem.
        designs: The best few integer designs.
        elasticities: Of the objective to the larger side of each added constraint.
    """

    verdict: Verdict = Verdict.UNDECIDED
    unique: bool | None = None
    convex: bool | None = None
    relaxed: bool
    ranges: Named[tuple[Number | None, Number | None]] | None = None
    witnesses: tuple[Named[Number], Named[Number]] | None = None
    tolerance: Number = SAME
    residuals: Residuals | None = None
    solvers: Named[Opinion] | None = None
    designs: tuple[RankedDesign, ...] = ()
    elasticities: Named[Number] | None = None

    @property
    def has_answer(self) -> bool:
        return self.ranges is not None

    @property
    def varying(self) -> list[str]:
        """The paths that take more than one value."""
        return [
            path for path, (low, high) in (self.ranges or {}).items() if high is None or low != high
        ]

    def _answer(self) -> list[str]:
        assert self.objective is not None
        optimum = f"The {'relaxed ' if self.relaxed else ''}optimum, {figure(self.objective)},"
        lines = [
            {
                Verdict.UNIQUE: f"Unique. {optimum} has one value for every variable.",
                Verdict.NOT_UNIQUE: f"Not unique. {optimum} leaves {listed(self.varying)} open.",
                Verdict.NOT_CONVEX: f"Not convex. {optimum} cannot be proved unique.",
                Verdict.UNDECIDED: f"Undecided. {optimum} may or may not be unique.",
            }[self.verdict]
        ]
        if self.relaxed and self.designs:
            whole = self.designs[0]
            lines.append(
                "That is the relaxation. With whole counts, as `solve` gives them, the best design "
                f"{'has' if whole.proved else 'found has'} {figure(whole.objective)}."
            )
        elif self.relaxed and self.kind != "cvxpy":
            lines.append("That is the relaxation, not the design with whole counts of `solve`.")
        if (ties := sum(design.ties_with_best for design in self.designs)) > 1:
            at_least = "At least " if ties == len(self.designs) else ""
            lines.append(f"{at_least}{ties} integer designs tie for best.")
        return lines

    def tables(self) -> list[Table]:
        varying, ranges = self.varying, self.ranges or {}
        first, second = self.witnesses or ({}, {})
        fixed, relaxed = ranges.keys() - set(varying), "relaxed " * self.relaxed
        tables = [
            Table(
                f"Ranges over the {relaxed}optima, and two optimal designs",
                ("variable", "low", "high", "one design", "another"),
                [(path, *ranges[path], first.get(path), second.get(path)) for path in varying],
            ),
            Table(
                f"The same in every {relaxed}optimum"
                + ("" if self.convex else " with these sales"),
                ("variable", "value"),
                [(path, low) for path, (low, _) in ranges.items() if path in fixed],
            ),
            Table(
                "Added constraints",
                ("constraint", "elasticity"),
                list((self.elasticities or {}).items()),
            ),
            self._design_table(),
            Table(
                "Optimality conditions",
                ("condition", "residual"),
                [(key.replace("_", " "), _roughly(value)) for key, value in self.residuals or ()],
            ),
            Table(
                f"Other solvers (ranges under {self.tolerance:g} wide count as one value)",
                ("solver", "objective", "outside the ranges by", "agrees", "remark"),
                [
                    (name, each.objective, _roughly(each.outside), each.agrees, each.remark or "")
                    for name, each in (self.solvers or {}).items()
                ],
            ),
        ]
        return [table for table in tables if table.rows]

    def _design_table(self) -> Table:
        rows = []
        for rank, design in enumerate(self.designs, start=1):
            best = self.designs[0].choices
            differences = [
                f"{path} = {figure(value)}"
                for path, value in design.choices.items()
                if rank == 1 or value != best.get(path)
            ]
            behind = None if design.behind is None else round(100 * design.behind, 5)
            rows.append((rank, design.objective, behind, design.proved, ", ".join(differences)))
        columns = (
            "rank",
            "objective",
            "behind %",
            "proved",
            "choices, then changes from the first",
        )
        return Table("Best integer designs", columns, rows, dimensions={"objective": MONEY})


def _roughly(error: float | None) -> float | None:
    return None if error is None else float(f"{error:.1e}")
