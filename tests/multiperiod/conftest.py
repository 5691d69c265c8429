import pytest

import gpdesign
from tests.multiperiod.plants import choose_boxes


@pytest.fixture(params=["engine", "boxes", "oa"])
def solve(request, monkeypatch):
    """Solves by each of the three searches, whichever the plant would have had."""
    choose_boxes(monkeypatch, request.param == "boxes")
    method = "oa" if request.param == "oa" else "bb"
    return lambda plant, **options: gpdesign.solve(plant, method=method, compare=False, **options)
