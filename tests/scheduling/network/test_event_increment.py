"""Event models as a source of schedules for the default search."""

import math

import pytest

import scheduling
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant
from scheduling.network.search.context import Context
from scheduling.network.search.event_increment import EventIncrement
from tests.scheduling.network.networks import typical_network
from tests.support import long_run_only

SYNCHRONISED = typical_network(2, 3, 10, seed=18)
"""Annealing alone stays at 1890."""
BEST_KNOWN = 1946.48


def test_event_increments_finds_what_annealing_misses_and_claims_no_bound():
    best = Incumbent(Plant(SYNCHRONISED), Monitor(Options()))
    increment = EventIncrement(Context(best))
    assert not increment.wants(seconds=0)
    increment.run(seconds=2.5)
    assert best.objective == pytest.approx(BEST_KNOWN, abs=0.01)
    assert best.bound == -math.inf


@long_run_only
def test_the_default_search_climbs_event_increments():
    result = scheduling.solve(SYNCHRONISED, callback=lambda state: (state.objective or 0) > 1946)
    assert result.objective >= BEST_KNOWN - 0.01
