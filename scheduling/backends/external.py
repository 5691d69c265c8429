"""Holds a solver that runs as a program of its own, such as CBC, to the limits of a solve."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from gpdesign.core.monitor import Monitor

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.7  # For a solver that keeps its own limit to write its solution.


@contextmanager
def supervised(solver: Any, monitor: Monitor, seconds: float) -> Iterator[None]:
    """Kill the PuLP solver's program if it outlasts `seconds` or the monitor, or this block.

    CBC looks at its clock only between steps that can take minutes. PuLP gives no handle on the
    process, so it is known by the private folder that holds its files.
    """
    if not hasattr(solver, "tmpDir"):
        yield
        return
    is_over, deadline = threading.Event(), monitor.seconds + seconds + _GRACE_SECONDS

    def watch(deadline: float) -> None:
        while not is_over.wait(_POLL_SECONDS):
            if monitor.stopped():
                deadline = min(deadline, monitor.seconds + _GRACE_SECONDS)
            if monitor.seconds > deadline:
                _kill_users_of(solver.tmpDir)

    with TemporaryDirectory(prefix="gpdesign", ignore_cleanup_errors=True) as solver.tmpDir:
        watcher = threading.Thread(target=watch, args=(deadline,), daemon=True)
        watcher.start()
        try:
            yield
        except BaseException:
            _kill_users_of(solver.tmpDir)
            raise
        finally:
            is_over.set()
            watcher.join()


def _kill_users_of(folder: str) -> None:
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(folder in word for word in child.cmdline()):
                child.kill()
