"""Outer approximation where periods earn a profit, against branch-and-bound."""

import pytest

import gpdesign
from tests.multiperiod.plants import growing_plant
from tests.support import case, long_run_only, seeds


def assert_agree(plant, **options):
    by_bb = gpdesign.solve(plant, compare=False)
    by_oa = gpdesign.solve(plant, method="oa", compare=False, **options)
    slack = 1e-7 * by_bb.investment
    assert by_oa.bound <= by_bb.objective + slack and by_bb.bound <= by_oa.objective + slack
    return by_oa


@pytest.mark.parametrize("seed", seeds(6))
def test_the_slices_lose_no_design(seed):
    plant = growing_plant(seed, 3, 3, 2 + seed % 9, seed % 3 // 2, 1 + 2 * (seed % 2), profit=0.5)
    paths = [path for path in plant.inputs() if path.endswith("max_extra_production")]
    plant = plant.replace(dict.fromkeys(paths, (0.3, 1.5)[seed // 2 % 2]))
    assert assert_agree(plant).status == "optimal"


def test_a_search_that_is_stopped_leaves_a_valid_bound():
    assert assert_agree(growing_plant(2, 4, 4, 12, 0, 1, profit=0.6), node_limit=18).nodes <= 19


@long_run_only
def test_thirty_periods_with_profit():
    assert assert_agree(case("periods_30_profit")[0]).status == "optimal"
