"""A request to end the command, from a job scheduler or a closed terminal, acts as Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_ENDINGS = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


@contextmanager
def endings_as_interrupts() -> Iterator[None]:
    """Only the first counts: `timeout` sends two, and a second Ctrl-C would drop the answer."""
    received = []

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        if len(received) == 1 and callable(handler := signal.getsignal(signal.SIGINT)):
            handler(signal.SIGINT, frame)

    with ExitStack() as stack:
        for number in _ENDINGS:
            if signal.getsignal(number) is signal.SIG_DFL:
                stack.enter_context(_handled(number, interrupt))
        if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
            # A background job ignores Ctrl-C. It stays deaf to it, but a solve needs the handler.
            if sys.platform != "win32":
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_UNBLOCK, [signal.SIGINT])
            stack.enter_context(_handled(signal.SIGINT, signal.default_int_handler))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For the moment that it takes to save an answer."""
    with _handled(signal.SIGINT, lambda *_: None):
        yield


@contextmanager
def _handled(number: int, handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
