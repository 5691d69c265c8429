"""Runs HiGHS beside the calling thread, which stays free to notice a limit or Ctrl-C."""

import math
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Claim, Highs

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.3


def run_watched(
    highs: Highs, monitor: Monitor, seconds: float, found: Callable[[Floats], object] | None = None
) -> tuple[Claim | None, Floats | None]:
    """HiGHS's claim if it finished, and the last of its solutions, each of which goes to `found`.

    HiGHS looks up only now and then. If it is slow to obey a stop, it is left to wind down alone.
    """
    news: SimpleQueue[Floats | Claim] = SimpleQueue()
    cancelled = threading.Event()
    highs.interrupt_when(cancelled.is_set)
    highs.on_better_point(news.put)
    threading.Thread(target=lambda: news.put(highs.run(seconds)), name="highs").start()
    point, deadline = None, math.inf
    try:
        while monitor.seconds < deadline:
            if monitor.stopped() and not cancelled.is_set():
                cancelled.set()
                deadline = monitor.seconds + _GRACE_SECONDS
            try:
                latest = news.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if isinstance(latest, Claim):
                return latest, point
            point = latest
            if found:
                found(point)
        return None, point
    finally:
        cancelled.set()
