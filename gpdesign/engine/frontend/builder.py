"""Collects columns and rows while a CVXPY problem is read."""

from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.domains import alike
from gpdesign.engine.frontend.sums import Sums


@dataclass(frozen=True)
class Block:
    """Rows `logs + terms <= limits`, in which column c stands for exp(x[c]).

    So the logarithms of the single terms in `logs` are linear in x, and `terms` are exponential.
    """

    first: int
    limits: Floats
    logs: Sums | None
    terms: Sums | None
    equal: bool


@dataclass
class ProgramBuilder:
    """A program in the making. Parameters get columns too, until their values are bound."""

    width: int = 0
    height: int = 0
    blocks: list[Block] = field(default_factory=list)
    variables: dict[int, Ints] = field(default_factory=dict)
    parameters: dict[int, tuple[cp.Parameter, Ints]] = field(default_factory=dict)
    frozen_parameters: set[int] = field(default_factory=set)
    """Parameters read by value somewhere, such as exponents, which cannot be bound anew."""
    bound_rows: list[tuple[cp.Variable, bool, Ints, Ints]] = field(default_factory=list)
    """From `bounds=`: the variable, whether it is the upper bound, the elements and their rows."""
    integers: set[int] = field(default_factory=set)
    listed: dict[int, Floats] = field(default_factory=dict)

    def new_columns(self, count: int) -> Ints:
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(
        self,
        limits: Floats | float,
        logs: Sums | None = None,
        terms: Sums | None = None,
        equal: bool = False,
    ) -> Ints:
        count = len(logs if logs is not None else terms or ())
        if count:
            self.blocks.append(Block(self.height, np.full(count, limits), logs, terms, equal))
        self.height += count
        return np.arange(self.height - count, self.height)

    def restrict(self, columns: Ints, values: Floats) -> None:
        """Allow these columns only these values."""
        for column in columns.tolist():
            known = self.listed.get(column)
            both = values if known is None else known[alike(known[:, None], values).any(axis=1)]
            self.listed[column] = np.unique(both)
