"""Times the library and its peers on the same problem, each in a fresh process."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import gpdesign
from tests.support import CASES

LIBRARY = "gpdesign"


@dataclass(frozen=True)
class Outcome:
    """What one contestant reports."""

    status: str
    objective: float | None = None
    bound: float | None = None
    checked: bool | None = None
    """Whether the solution passed the independent check; None if it was not put to it."""
    seconds: float | None = None
    """Set this to leave out work that is not the contestant's, such as checking its answer."""
    note: str = ""


Runner = Callable[[Any, float], Outcome]
"""Builds the model for a problem and solves it on one thread within so many seconds."""


@dataclass(frozen=True)
class Contest:
    """One row of the table. Everything in it must pickle."""

    name: str
    problem: Any
    library: Runner
    peers: dict[str, Runner] = field(default_factory=dict)
    warm_up: Any = None
    """A small problem that each contestant solves first, so that imports are not timed."""
    cap: float = 120.0


@dataclass(frozen=True)
class Measurement:
    outcome: Outcome
    seconds: float
    cpu_seconds: float
    megabytes: float


def library(problem, cap, **options):
    """The usual library contestant: `solve` at its defaults, its own check included."""
    result = gpdesign.solve(problem, time_limit=cap, **options)
    return Outcome(str(result.status), result.objective, result.bound, result.has_solution or None)


def fixed_cases(*names):
    """The reference cases of these names that are at hand, as (name, problem)."""
    paths = (CASES / f"{name}.toml" for name in names)
    return [(path.stem, gpdesign.load(path)) for path in paths if path.exists()]


def measure(runner, contest, cap):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure_here, runner, contest, cap).result()


def _measure_here(runner, contest, cap):
    if contest.warm_up is not None:
        runner(contest.warm_up, cap)
    # A run under a second is noisy, so it is the median of five.
    runs = [_run_once(runner, contest.problem, cap)]
    if runs[0].seconds < 1:
        runs += [_run_once(runner, contest.problem, cap) for _ in range(4)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _run_once(runner, problem, cap):
    wall, cpu = time.perf_counter(), time.process_time()
    outcome = runner(problem, cap)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Measurement(outcome, outcome.seconds or wall, cpu, megabytes)
