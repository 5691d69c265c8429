"""Worker processes on this machine, which leave Ctrl-C to their parent and end with it."""

import multiprocessing
import os
import signal
import threading
import time
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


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
