import pytest

import gpdesign
from gpdesign.multiperiod.cells import search


@pytest.fixture(params=["engine", "cells", "oa"])
def solve(request, monkeypatch):
    """Solves by each of the three searches, whichever the plant would have had."""

    def suits_cells(arrays):
        return request.param == "cells" and arrays.max_in_phase.max() == 1 and len(arrays.products)

    monkeypatch.setattr(search, "suits_cells", suits_cells)
    method = "oa" if request.param == "oa" else "bb"
    return lambda plant, **options: gpdesign.solve(plant, method=method, compare=False, **options)
