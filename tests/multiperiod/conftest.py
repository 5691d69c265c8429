import pytest

import gpdesign
from gpdesign.multiperiod.volume_search import search


@pytest.fixture(params=["engine", "boxes", "oa"])
def solve(request, monkeypatch):
    """Solves by each of the three searches, whichever the plant would have had."""

    monkeypatch.setattr(search, "suits_boxes", lambda _: request.param == "boxes")
    method = "oa" if request.param == "oa" else "bb"
    return lambda plant, **options: gpdesign.solve(plant, method=method, compare=False, **options)
