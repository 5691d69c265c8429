"""The clock, limits, Ctrl-C and reporting of one solve."""

import logging
import math
import signal
import threading
import time
from contextlib import ExitStack
from typing import Any, Self

from gpdesign.core.blas import one_blas_thread
from gpdesign.core.options import Callback, Options
from gpdesign.core.status import Progress, Status, Stop, relative_gap, standing_text

_LOG = logging.getLogger("gpdesign")
_REPORT_INTERVAL = 0.1
_SMALLEST_GAP = 1e-9


class Monitor:
    """Watches one solve. A search asks it when to stop and tells it how far it has come.

    While it is entered in the main thread, a first Ctrl-C asks the search to stop and a second
    one raises as usual. BLAS has one thread meanwhile.

    Objectives and bounds are in the problem's own terms and sense.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self.nodes = 0
        self.gap_floor = 0.0
        """Objectives nearer to zero than this have their gap measured against it."""
        self.history: list[Progress] = []
        self._stop: Stop | None = None
        self._parent: Monitor | None = None
        self._listeners: list[Callback] = [options.callback] if options.callback else []
        self._is_entered = False
        self._cleanup = ExitStack()
        self._started = self._reported = time.perf_counter()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(one_blas_thread())
        self._is_entered = True
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        ):
            signal.signal(signal.SIGINT, self._interrupt)
            self._cleanup.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
        if self.options.progress:
            from gpdesign.core.progress import progress_line

            self._listeners.append(self._cleanup.enter_context(progress_line()))
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _interrupt(self, *_: object) -> None:
        if self._stop is Stop.INTERRUPTED:
            raise KeyboardInterrupt
        self._stop = Stop.INTERRUPTED

    def nested(self, **options: Any) -> "Monitor":
        """A silent monitor for a subproblem, which also stops when this one does."""
        quiet = {"callback": None, "progress": False, "node_limit": None, "time_limit": None}
        child = Monitor(self.options.model_copy(update=quiet | options))
        child._parent = self
        return child

    def log(self, step: str, *figures: object) -> None:
        """Note a step on the `gpdesign` logger: at INFO, or for a subproblem at DEBUG."""
        if self._logs():
            _LOG.log(self._level, f"%.2f s  {step}", self.seconds, *figures)

    @property
    def _level(self) -> int:
        return logging.INFO if self._is_entered else logging.DEBUG

    def _logs(self) -> bool:
        return _LOG.isEnabledFor(self._level)

    @property
    def gap(self) -> float:
        """The gap to close: the one asked for, down to what floating point can prove."""
        return max(self.options.gap, _SMALLEST_GAP)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        limit = self.options.time_limit
        own = math.inf if limit is None else max(limit - self.seconds, 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    def stopped(self) -> Stop | None:
        """The reason to stop now, if there is one."""
        if self._stop is None:
            if self._parent and self._parent.stopped():
                self._stop = self._parent.stopped()
            elif self.remaining <= 0:
                self._stop = Stop.TIME_LIMIT
            elif self.options.node_limit is not None and self.nodes >= self.options.node_limit:
                self._stop = Stop.NODE_LIMIT
        return self._stop

    def closed(self, objective: float | None, bound: float | None) -> bool:
        """Whether `bound` is within the gap of `objective`."""
        gap = relative_gap(objective, bound, self.gap_floor)
        return gap is not None and gap <= self.gap

    def report(self, objective: float | None, bound: float | None) -> None:
        """Note the best objective and bound so far. Cheap enough to call at every node."""
        last = self.history[-1] if self.history else None
        # A solution that was found before the search began still stands.
        objective = last.objective if last and objective is None else _finite(objective)
        bound = _finite(bound)
        # What is kept depends on the search alone, never on the clock.
        keep = (
            last is None
            or objective != last.objective
            or (bound != last.bound and self.nodes >= 1.2 * last.nodes)
        )
        now = time.perf_counter()
        if not keep and not (self._listeners and now - self._reported >= _REPORT_INTERVAL):
            return
        self._reported = now
        state = self._state(objective, bound)
        if keep:
            self.history.append(state)
            if self._logs():
                self.log("%s", standing_text(state))
        for listener in self._listeners:
            if listener(state) and self._stop is None:
                self._stop = Stop.CALLBACK

    def outcome(
        self,
        objective: float | None,
        bound: float | None,
        *,
        infeasible: bool = False,
        otherwise: Stop = Stop.SOLVER_FAILURE,
    ) -> dict[str, Any]:
        """The fields that every result has, with the status that these figures support.

        `infeasible` must come from a proof. `otherwise` is why a search that hit no limit
        still left its gap open.
        """
        objective, bound = _finite(objective), None if infeasible else _finite(bound)
        if objective is None:
            status = Status.INFEASIBLE if infeasible else Status.NO_SOLUTION
        else:
            status = Status.OPTIMAL if self.closed(objective, bound) else Status.FEASIBLE
        proved = status in (Status.OPTIMAL, Status.INFEASIBLE)
        state = self._state(objective, bound)
        stop = Stop.PROVED if proved else self.stopped() or otherwise
        if self._logs():
            self.log("%s (%s)  %s", status, stop, standing_text(state))
        return {
            "status": status,
            "objective": objective,
            "bound": bound,
            "gap": state.gap,
            "seconds": state.seconds,
            "stop": stop,
            "nodes": self.nodes,
            "history": (*(step for step in self.history if step != state), state),
        }

    def _state(self, objective: float | None, bound: float | None) -> Progress:
        gap = relative_gap(objective, bound, self.gap_floor)
        return Progress(self.nodes, objective, bound, gap, self.seconds)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
