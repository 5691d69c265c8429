"""What every solve does around its search: BLAS threads, the log and the words for a gap."""

import logging

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.status import gap_text
from tests.support import example


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_during_a_solve_and_the_users_count_after_it():
    plant, seen = example("multipurpose"), set()
    gpdesign.solve(plant)
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        gpdesign.solve(plant, callback=lambda _: seen.update(blas_threads()))
        assert (seen, blas_threads()) == ({1}, before)


def test_of_two_overlapping_solves_the_last_restores_blas():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = Monitor(Options()).__enter__(), Monitor(Options()).__enter__()
        first.__exit__()
        assert blas_threads() <= {1}
        second.__exit__()
        assert blas_threads() == before


def test_a_solve_logs_its_steps(caplog):
    with caplog.at_level(logging.INFO, "gpdesign"):
        result = gpdesign.solve(example("multipurpose"))
    assert "solving a multipurpose problem" in caplog.messages[0]
    assert f"optimal (proved)  nodes {result.nodes:,}" in caplog.text
    assert "passed its check" in caplog.messages[-1]


def test_threads_must_be_a_count():
    with pytest.raises(gpdesign.InputError, match="threads"):
        gpdesign.solve(example("multipurpose"), threads=0)


def test_a_vast_gap_is_not_spelled_out():
    assert (gap_text(0.0123), gap_text(5377858.4)) == ("1.2300%", "over 100%")
