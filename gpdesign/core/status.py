"""What a solve found, kept apart from why it stopped."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from pydantic import Field


class Status(StrEnum):
    """`OPTIMAL` and `INFEASIBLE` are proved; the other two say that a proof is lacking."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_SOLUTION = "no_solution"


class Stop(StrEnum):
    """Why the search ended."""

    PROVED = "proved"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"
    CALLBACK = "callback"
    SOLVER_FAILURE = "solver_failure"
    METHOD_EXHAUSTED = "method_exhausted"


@dataclass(frozen=True)
class Progress:
    """The state of a search at one moment.

    Attributes:
        nodes: The work done so far.
        objective: The best solution's value, if there is one.
        bound: A value that no solution can beat, if one is known.
        gap: Their distance, relative to the objective.
        seconds: The time so far.
    """

    nodes: int
    objective: float | None
    bound: float | None
    gap: float | None
    # Neither saved nor compared, so that equal inputs give equal results.
    seconds: Annotated[float | None, Field(exclude=True)] = field(default=None, compare=False)


def gap_text(gap: float, decimals: int = 4) -> str:
    """A gap as a percentage. Beyond 100% its size tells nothing."""
    return f"{gap:.{decimals}%}" if gap <= 1 else "over 100%"


def standing_text(state: Progress) -> str:
    best = "none" if state.objective is None else f"{state.objective:,.8g}"
    bound = "none" if state.bound is None else f"{state.bound:,.8g}"
    gap = "open" if state.gap is None else gap_text(state.gap, 3)
    return f"nodes {state.nodes:,}  best {best}  bound {bound}  gap {gap}"


def relative_gap(objective: float | None, bound: float | None, floor: float = 0.0) -> float | None:
    """|objective - bound| over |objective|, or over `floor` where that is larger."""
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / (max(abs(objective), floor) or abs(bound))
