"""Lets a CVXPY constraint stand for a family of rows too large to list."""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp

from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import Separator


@dataclass(frozen=True)
class LazyRows:
    """Rows `weights @ shares <= 1`, found on demand. Each share is at most 1 by itself."""

    shares: cp.Expression
    separator: Callable[[Monitor], Separator]


def attach(constraint: cp.Constraint, rows: LazyRows) -> None:
    """The rows travel with the constraint, so a problem that a user rebuilds keeps them."""
    constraint.gpdesign_lazy_rows = rows


def attached(constraint: cp.Constraint) -> LazyRows | None:
    return getattr(constraint, "gpdesign_lazy_rows", None)
