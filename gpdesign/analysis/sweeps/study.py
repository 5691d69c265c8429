"""What is swept: a problem with its options, and a solver for changed copies of it."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from uuid import uuid4

from gpdesign.analysis.sweeps.proofs import Neighbour
from gpdesign.core.errors import GpdesignError
from gpdesign.core.options import Options
from gpdesign.core.schema import FrozenDict
from gpdesign.core.status import Stop

FAILED = "failed"
"""The status of a point whose inputs were refused, or whose solve raised an error."""

Cells = dict[str, Any]
"""By column, one point's value or, for a block of points, an array of them."""
Answer = tuple[Cells, Neighbour | None]
"""A point's cells, and what its neighbour may start from."""
PointSolver = Callable[[Mapping[str, Any], Neighbour | None], Answer]

_this_thread = threading.local()


class SweepStudy(ABC):
    """Travels to the workers with each point, so it holds nothing compiled."""

    problem: Any = None
    """The library's own problem; None for one in CVXPY."""
    kind: str
    objective_name: str
    outputs: tuple[str, ...]
    """The columns that describe a solution."""
    counts: tuple[str, ...]
    """Those among them that are discrete choices."""
    main_output = "objective"
    """The column that a global sensitivity explains, unless it is asked for another."""
    is_held = False
    """Whether the equipment is given. Points are then so cheap that they go in blocks."""
    probe_gap = 1e-8
    """Near a switch two designs cost almost the same, and a usual gap cannot tell them apart."""
    distributions: Mapping[str, str] = FrozenDict()
    """By path, those that the problem itself gives its demands."""
    correlation = 0.0
    """That which it gives any two of them."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.token = uuid4().hex

    @property
    @abstractmethod
    def inputs(self) -> Mapping[str, float | None]:
        """Each numeric input by its path; an int where only whole numbers will do."""

    @property
    def unset(self) -> Sequence[str]:
        """The paths of the optional numbers that are left out."""
        return ()

    @abstractmethod
    def input_at(self, path: str) -> tuple[str, float | None]:
        """The usual path and the value of the input that the user means."""

    @abstractmethod
    def identity(self) -> Any:
        """Plain data that is equal for equal problems, in any process."""

    @abstractmethod
    def solver(self, options: Options) -> PointSolver:
        """A solver for one thread's use."""


def solve_point(
    study: SweepStudy, options: Options, changes: Mapping[str, Any], near: Neighbour | None
) -> Answer:
    """Solve one point, in any process or thread. Whatever goes wrong becomes its row."""
    started = time.perf_counter()
    try:
        if getattr(_this_thread, "key", None) != (study.token, options):
            _this_thread.solver = study.solver(options)
            _this_thread.key = study.token, options
        cells, near = _this_thread.solver(changes, near)
    except Exception as error:
        cells = failure(error)
    cells["seconds"] = round(time.perf_counter() - started, 6)
    return cells, near


def failure(error: BaseException) -> Cells:
    cause = str(error) if isinstance(error, GpdesignError) else f"{type(error).__name__}: {error}"
    return {"status": FAILED, "message": " ".join(cause.split())[:500]}


def verdict_cells(verdict: Mapping[str, Any]) -> Cells:
    """From the fields that every result has."""
    stop = verdict["stop"]
    return {key: verdict[key] for key in ("objective", "bound", "gap")} | {
        "status": str(verdict["status"]),
        "message": None if stop in (None, Stop.PROVED) else f"stopped: {stop}".replace("_", " "),
    }
