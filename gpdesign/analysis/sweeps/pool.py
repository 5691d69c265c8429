"""Where points are solved when not in this process: local workers, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from gpdesign.core.errors import Fault, InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10


def usable_cores() -> int:
    import loky

    # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


def local_pool(workers: int) -> Any:
    """Loky neither forks a threaded process nor runs the user's script again, as spawn does."""
    import loky

    return loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def as_executor(given: Any) -> Executor:
    """A Dask client stands for its executor."""
    executor: Executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if not isinstance(executor, Executor):
        wanted = "a concurrent.futures.Executor or a Dask client"
        raise InputError([Fault("executor", f"must be {wanted}, not {type(given).__name__}")])
    return executor


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        message = (
            "needs Dask, which is gpdesign's `dask` extra; run: pip install 'dask[distributed]'"
        )
        raise InputError([Fault("scheduler", message)]) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError([Fault("scheduler", f"cannot connect to {address}: {error}")]) from None
    with client:
        yield client
