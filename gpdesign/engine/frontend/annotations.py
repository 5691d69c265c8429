"""What the engine must know of a model and CVXPY must not: whole counts, and lazy rows.

The marks travel on the variables and constraints, so a problem that a user rebuilds keeps them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp

from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import Separator


def counts(size: int, name: str) -> cp.Variable:
    """Positive whole numbers. With `integer=True`, CVXPY would refuse a named conic solver."""
    variable = cp.Variable(size, pos=True, name=name)
    variable.gpdesign_counts = True
    return variable


def is_counts(variable: cp.Variable) -> bool:
    return hasattr(variable, "gpdesign_counts")


@dataclass(frozen=True)
class LazyRows:
    """Rows `weights @ shares <= 1`, found on demand. Each share is at most 1 by itself."""

    shares: cp.Expression
    separator: Callable[[Monitor], Separator]


def attach(constraint: cp.Constraint, rows: LazyRows) -> None:
    constraint.gpdesign_lazy_rows = rows


def attached(constraint: cp.Constraint) -> LazyRows | None:
    return getattr(constraint, "gpdesign_lazy_rows", None)
