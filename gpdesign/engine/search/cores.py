"""Grows one tree on several cores, by lending open nodes to other processes for a while.

A lent node's bound counts until the loan comes back, as open nodes and a bound on all that was
closed. If a process fails, its nodes return as they were.
"""

import math
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.workers import local_pool, usable_cores
from gpdesign.engine.program import Program
from gpdesign.engine.search.branching import Child, PseudoCosts
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.tree_search import TreeSearch
from gpdesign.solvers.tree import Tree

_HARD_SECONDS = 1.0  # A search that ends sooner is not worth starting a process for.
_LOAN_SECONDS = 0.3
_POLL_SECONDS = 0.05
_MOST_LENT = 16

_Nodes = list[tuple[float, Child]]


class _Setup(NamedTuple):
    program: Program
    solver: str
    gap: float
    costs: PseudoCosts
    cuts_from: float | None


class _Returned(NamedTuple):
    nodes: _Nodes
    closed: float
    best: Floats | None
    work: int


def wants_cores(monitor: Monitor) -> bool:
    return monitor.options.threads > 1 and monitor.seconds >= _HARD_SECONDS


def grow_on_cores(trees: TreeSearch) -> None:
    """To the end of the search, on as many cores as the options allow."""
    incumbent, monitor = trees.incumbent, trees.incumbent.monitor

    def is_hard() -> bool:
        monitor.report(*incumbent.standing(trees.tree.bound))
        return wants_cores(monitor)

    trees.grow(until=is_hard)
    if trees.tree and not monitor.stopped():
        _Lender(trees, min(monitor.options.threads, usable_cores()) - 1).run()


class _Lender:
    def __init__(self, trees: TreeSearch, others: int) -> None:
        self._trees, self._monitor = trees, trees.incumbent.monitor
        self._monitor.log("searching on %d cores", others + 1)
        self._setup = _Setup(
            trees.incumbent.program,
            trees.solver,
            self._monitor.gap,
            trees.costs.copy(),
            trees.cuts_from,
        )
        # A pool for each process, so that each loan goes to one whose LP is warm.
        self._pools = [local_pool(1) for _ in range(others)]
        self._idle: list[Any] = []
        self._loans: dict[Future[_Returned], tuple[Any, _Nodes]] = {}

    def run(self) -> None:
        tree = self._trees.tree
        try:
            for pool in self._pools:
                self._lend(pool, [], _set_up, self._setup, self._trees.incumbent.best)
            while (tree or self._lent()) and not self._monitor.stopped():
                self._trees.grow(until=self._exchange)
                if self._lent() and not self._monitor.stopped():
                    wait(self._loans, _POLL_SECONDS, FIRST_COMPLETED)
                    self._exchange()
        finally:
            for pool in self._pools:
                pool.shutdown(kill_workers=True)
        tree.close(min(self._lent(), default=math.inf))

    def _lend(self, pool: Any, nodes: _Nodes, *task: Any) -> None:
        try:
            loan = pool.submit(*task)
        except (BrokenExecutor, OSError) as error:
            (loan := Future()).set_exception(error)
        self._loans[loan] = pool, nodes

    def _lent(self) -> list[float]:
        return [bound for _, nodes in self._loans.values() for bound, _ in nodes]

    def _exchange(self) -> None:
        tree, incumbent = self._trees.tree, self._trees.incumbent
        for loan in [each for each in self._loans if each.done()]:
            pool, nodes = self._loans.pop(loan)
            if not loan.exception():
                nodes, closed, best, work = loan.result()
                tree.close(closed)
                self._monitor.nodes += work
                self._idle.append(pool)
                if best is not None:
                    incumbent.offer(best)
            for node in nodes:
                tree.push(*node)
        while self._idle and len(tree) > 2:
            pool, lowest = self._idle.pop(), tree.take(min(len(tree) - 1, 2 * _MOST_LENT))
            for node in lowest[1::2]:
                tree.push(*node)
            self._lend(pool, lowest[::2], _grow, lowest[::2], incumbent.best, incumbent.cutoff)
        self._monitor.report(*incumbent.standing(min([tree.bound, *self._lent()])))


_own: list[TreeSearch] = []
"""In another process, its one search."""


def _set_up(setup: _Setup, near: Floats | None) -> _Returned:
    incumbent = BestPoint(setup.program, Monitor(Options(gap=setup.gap)))
    _own[:] = [TreeSearch(incumbent, setup.solver, near, setup.costs)]
    if setup.cuts_from is not None:
        with np.errstate(invalid="ignore", over="ignore"):
            _own[0].start_cutting(setup.cuts_from)
    return _Returned([], math.inf, None, 0)


def _grow(nodes: _Nodes, best: Floats | None, cutoff: float) -> _Returned:
    trees, incumbent, monitor = _own[0], _own[0].incumbent, _own[0].incumbent.monitor
    trees.tree, before, end = Tree(dives=True), trees.nodes, monitor.seconds + _LOAN_SECONDS
    for node in nodes:
        trees.tree.push(*node)
    if best is not None:
        incumbent.take(best, incumbent.program.value(best))
    known, incumbent.cutoff = incumbent.best, min(incumbent.cutoff, cutoff)
    with np.errstate(invalid="ignore", over="ignore"):
        trees.grow(until=lambda: monitor.seconds >= end)
    left, found = trees.tree.take(), None if incumbent.best is known else incumbent.best
    # Reduced costs have dropped, without closing it, what cannot beat the best.
    return _Returned(left, min(trees.tree.bound, incumbent.value), found, trees.nodes - before)
