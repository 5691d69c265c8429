"""Runs HiGHS beside the calling thread, which stays free to notice a limit or Ctrl-C."""

import math
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpdesign.core.monitor import Monitor
from gpdesign.engine.highs import run

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.3


def run_watched(
    highs: Any, monitor: Monitor, found: Callable[[NDArray[np.float64]], object] | None
) -> tuple[bool, NDArray[np.float64] | None]:
    """Whether HiGHS finished, and the last of its solutions, each of which goes to `found`.

    HiGHS looks up only now and then. If it is slow to obey a stop, it is left to wind down alone.
    """
    news: SimpleQueue[NDArray[np.float64] | None] = SimpleQueue()
    cancelled = threading.Event()

    def work() -> None:
        try:
            run(highs)
        finally:
            news.put(None)

    for hook in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
        hook.subscribe(lambda event: event.interrupt(cancelled.is_set()))
    highs.cbMipImprovingSolution.subscribe(
        lambda event: news.put(np.array(event.data_out.mip_solution))
    )
    threading.Thread(target=work, name="highs").start()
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
            if latest is None:
                return True, point
            point = latest
            if found:
                found(point)
        return False, point
    finally:
        cancelled.set()
