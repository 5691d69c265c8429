"""The user's own executor or Dask cluster, on which points are solved."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from gpdesign.core.errors import Fault, InputError

_CONNECT_SECONDS = 10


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
