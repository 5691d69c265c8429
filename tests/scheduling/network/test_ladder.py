"""Event models as a source of schedules for the default search."""

import math

import pytest

import scheduling
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant
from scheduling.network.search.ladder import Ladder
from tests.scheduling.network.networks import typical_network
from tests.support import long_run_only

SYNCHRONISED = typical_network(2, 3, 10, seed=18)
"""Annealing alone stays at 1890."""
BEST_KNOWN = 1946.48


def test_the_ladder_finds_what_annealing_misses_and_claims_no_bound():
    best = Incumbent(Plant(SYNCHRONISED), Monitor(Options()))
    ladder = Ladder(best)
    assert ladder.climb(work=0) is None
    for _ in range(6):
        ladder.climb(work=10_000)
    assert best.objective == pytest.approx(BEST_KNOWN, abs=0.01)
    assert best.bound == -math.inf


@long_run_only
def test_the_default_search_climbs_the_ladder():
    result = scheduling.solve(SYNCHRONISED, callback=lambda state: (state.objective or 0) > 1946)
    assert result.objective >= BEST_KNOWN - 0.01
