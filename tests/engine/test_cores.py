"""A tree on several cores proves what one core does, whatever becomes of the other processes."""

from concurrent.futures import Future

import pytest

import gpdesign
from gpdesign.engine.search import cores, run
from tests.plants import random_plant, with_tanks

MODEL = gpdesign.formulate(
    with_tanks(random_plant(2, 4, 4, max_units=4, load=1, max_in_phase=3), 2)
)


class InThisProcess:
    """A pool that does the work at once, and loses every loan after the first few."""

    def __init__(self, lasting, answers=True):
        self.loans, self._lasting, self._answers = 0, lasting, answers

    def submit(self, task, *arguments):
        self.loans += 1
        future = Future()
        if self.loans <= self._lasting:
            future.set_result(task(*arguments))
        elif self._answers:
            future.set_exception(RuntimeError("killed"))
        return future

    def shutdown(self, kill_workers):
        pass


@pytest.fixture
def optimum(monkeypatch):
    monkeypatch.setattr(cores, "_HARD_SECONDS", 0)
    monkeypatch.setattr(cores, "_LOAN_SECONDS", 0)
    monkeypatch.setattr(cores, "usable_cores", lambda: 2)
    monkeypatch.setattr(run, "suits_waves", lambda _: False)
    monkeypatch.setattr(run, "_PLAIN_NODES", 3)
    monkeypatch.setattr(run, "_LARGE_TREE", 5)
    return MODEL.solve().objective


@pytest.mark.parametrize("lasting", [0, 3, 10_000])
def test_the_optimum_is_proved_even_if_a_process_dies(lasting, optimum, monkeypatch):
    pool = InThisProcess(lasting)
    monkeypatch.setattr(cores, "local_pool", lambda _: pool)
    design = MODEL.solve(threads=2)
    assert (design.status, design.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    assert pool.loans > min(lasting, 3)
    assert all(step.bound <= optimum * (1 + 1e-9) for step in design.history)


def test_nodes_that_are_still_lent_keep_the_gap_open(optimum, monkeypatch):
    monkeypatch.setattr(cores, "local_pool", lambda _: InThisProcess(1, answers=False))
    waits = []
    monkeypatch.setattr(cores, "wait", lambda *_: waits.append(1))
    monkeypatch.setattr("gpdesign.core.monitor._REPORT_INTERVAL", 0)
    design = MODEL.solve(threads=2, callback=lambda _: bool(waits))
    assert (design.status, design.stop) == ("feasible", "callback")
    assert design.bound <= optimum


def test_a_real_process_takes_a_share(optimum, monkeypatch):
    lend, tasks = cores._Lender._lend, []

    def lend_and_wait(lender, pool, nodes, *task):
        lend(lender, pool, nodes, *task)
        tasks.extend(loan.result() for loan in lender._loans)

    monkeypatch.setattr(cores._Lender, "_lend", lend_and_wait)
    design = MODEL.solve(threads=2)
    assert (design.status, design.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    assert sum(task.work for task in tasks) > 0
