import pytest

import gpdesign
from gpdesign.multiperiod.cells import search


@pytest.fixture(params=["engine", "cells", "oa"])
def solve(request, monkeypatch):
    """Solves by each of the three searches, whichever the plant would have had."""

    monkeypatch.setattr(search, "suits_cells", lambda _: request.param == "cells")
    method = "oa" if request.param == "oa" else "bb"
    return lambda plant, **options: gpdesign.solve(plant, method=method, compare=False, **options)
