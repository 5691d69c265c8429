"""Solves lanes of points: here, on local processes or on the user's executor.

Each point of a lane starts from the one before. Lanes depend on the number of points alone, so
the answers are the same on any number of workers.
"""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from gpdesign.analysis.sweeps.proofs import Neighbour
from gpdesign.analysis.sweeps.study import Answer, Cells, SweepStudy, failure
from gpdesign.core.errors import GpdesignError
from gpdesign.core.options import Options
from gpdesign.core.workers import local_pool, usable_cores

_TRIES = 3
_WORTH_WORKERS = 4.0  # Seconds of work left. Starting workers takes about half as long.
_FIRST_LOOK = 0.5

T = TypeVar("T")
"""What is solved in one task: a point, or a block of points."""
Solved = Iterator[tuple[T, Cells]]


class ExecutorLost(GpdesignError):
    """The user's executor broke or was shut down."""


@dataclass
class Lane(Generic[T]):
    points: deque[T]
    near: Neighbour | None = None
    tries: int = 0

    def advance(self, answer: Answer) -> tuple[T, Cells]:
        cells, self.near = answer
        self.tries = 0
        if len(self.points) == 1:
            self.near = None
        return self.points.popleft(), cells


class Runner(Generic[T]):
    """Without an executor or a number of workers, it starts workers once they would pay."""

    def __init__(
        self,
        study: SweepStudy,
        solve: Callable[..., Answer],
        changes: Callable[[T], Mapping[str, Any]],
        executor: Executor | None,
        workers: int | None,
    ) -> None:
        self._study, self._solve, self._changes = study, solve, changes
        self._executor, self._workers = executor, workers
        self._pool: Any = None
        self._running: dict[Future[Answer], Lane[T]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._executor:
            for future in self._running:
                future.cancel()
        self._close_pool()

    def solve(self, lanes: Sequence[Lane[T]], options: Options) -> Solved[T]:
        """Each point with its cells, as it finishes."""
        if self._executor:
            try:
                yield from self._spread(lanes, options, self._executor, len(lanes))
            except (RuntimeError, CancelledError) as error:
                raise ExecutorLost(f"the executor stopped: {error!r}") from error
            return
        if self._workers in (None, 1):
            yield from self._solve_here(lanes, options)
        while any(lane.points for lane in lanes):
            yield from self._solve_on_pool(lanes, options)

    def _task(self, lane: Lane[T], options: Options) -> tuple[Any, ...]:
        return self._study, options, self._changes(lane.points[0]), lane.near

    def _solve_here(self, lanes: Sequence[Lane[T]], options: Options) -> Solved[T]:
        started, done, total = time.perf_counter(), 0, sum(len(lane.points) for lane in lanes)
        for lane in lanes:
            while lane.points:
                yield lane.advance(self._solve(*self._task(lane, options)))
                done, spent = done + 1, time.perf_counter() - started
                is_long = spent > _FIRST_LOOK and spent / done * (total - done) > _WORTH_WORKERS
                if self._workers is None and is_long and total - done > 1:
                    self._workers = min(usable_cores(), len(lanes))
                    if self._workers > 1:
                        return

    def _solve_on_pool(self, lanes: Sequence[Lane[T]], options: Options) -> Solved[T]:
        """Until done, or until a worker dies. Each point it may have held is then tried alone."""
        try:
            yield from self._spread(lanes, options, self._open_pool(), 2 * (self._workers or 1))
        except BrokenExecutor:
            self._close_pool()
            for lane in self._running.values():
                yield lane.advance(self._solve_alone(lane, options))

    def _solve_alone(self, lane: Lane[T], options: Options) -> Answer:
        try:
            future = self._open_pool().submit(self._solve, *self._task(lane, options))
            return future.result()
        except BrokenExecutor:
            self._close_pool()
            return failure(GpdesignError("its worker died twice; it may lack memory")), lane.near

    def _spread(
        self, lanes: Sequence[Lane[T]], options: Options, executor: Executor, at_once: int
    ) -> Solved[T]:
        waiting = deque(lane for lane in lanes if lane.points)
        finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
        self._running = running = dict[Future[Answer], Lane[T]]()
        while waiting or running:
            while waiting and len(running) < at_once:
                future = executor.submit(self._solve, *self._task(waiting[0], options))
                running[future] = waiting.popleft()
                future.add_done_callback(finished.put)
            future = finished.get()
            lane, error = running[future], future.exception()
            if isinstance(error, BrokenExecutor | CancelledError):
                raise error
            del running[future]
            lane.tries += 1
            if error is None:
                yield lane.advance(future.result())
            elif lane.tries == _TRIES:
                yield lane.advance((failure(error), lane.near))
            if lane.points:
                waiting.appendleft(lane)

    def _open_pool(self) -> Executor:
        self._pool = self._pool or local_pool(self._workers or 1)
        pool: Executor = self._pool
        return pool

    def _close_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=bool(self._running))
            self._pool = None
