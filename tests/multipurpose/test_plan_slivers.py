"""A campaign plan has no piece that is only rounding."""

import numpy as np

from gpdesign.multipurpose.campaigns.plan import stretches


def test_ends_that_nearly_meet_leave_no_campaign_between_them():
    plan = [[(0.0, 0.4)], [(0.0, 0.4 + 1e-9)], [(0.4 + 2e-9, 1.0)]]
    found = list(stretches(plan))
    assert [running for *_, running in found] == [[0, 1], [2]]


def test_a_tiny_product_keeps_its_campaign():
    plan = [[(0.0, 1.0)], [(0.5, 0.5 + 1e-12)]]
    lengths = [end - start for start, end, running in stretches(plan) if 1 in running]
    assert np.allclose(lengths, [1e-12], rtol=1e-3, atol=0)
