"""Holds BLAS to one thread while any solve runs, and gives the user's settings back afterwards.

The matrices here are small, so further threads only spin, and cripple a busy machine.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> ThreadpoolController:
    """Finding them outlasts a small solve, and only an import can bring a new one."""
    return ThreadpoolController().select(user_api="blas")


class _Hold:
    """The setting is the whole process's, so the last solve to end is the one to restore it."""

    def __init__(self) -> None:
        self._lock, self._solves, self._limits = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._solves:
                self._limits.enter_context(_libraries(len(sys.modules)).limit(limits=1))
            self._solves += 1
        try:
            yield
        finally:
            with self._lock:
                self._solves -= 1
                if not self._solves:
                    self._limits.close()


one_blas_thread = _Hold()
