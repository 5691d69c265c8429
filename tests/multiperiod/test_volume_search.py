"""The boxes' bounds, against plain arithmetic at points inside them."""

from itertools import product

import numpy as np
import pytest

from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.configurations import configurations
from gpdesign.multiperiod.volume_search.paths import Paths
from gpdesign.multiperiod.volume_search.space import Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import StateBounds, States
from gpdesign.plant.arrays import Equipment
from tests.multiperiod.plants import growing_plant, odd_plant
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(3))
def test_configurations_are_the_smallest_for_their_cycle_times(seed):
    arrays = PeriodArrays(growing_plant(seed, 3, 4, 1, max_units=3))
    grid, smallest = np.array(list(product([1.0, 2, 3], repeat=4))), {}
    for counts, cycles in zip(grid.tolist(), arrays.cycles(grid), strict=True):
        smallest.setdefault(cycles.tobytes(), counts)
    assert configurations(arrays).tolist() == list(smallest.values())


@pytest.mark.parametrize("seed", seeds(12))
def test_no_bound_is_above_a_plan_in_its_box(seed):
    arrays, draw = PeriodArrays(odd_plant(seed, 2, in_phase=False)), np.random.default_rng(seed)
    if not len(arrays.products):
        pytest.skip("this plant makes nothing")
    units, epochs = configurations(arrays), len(arrays.factors)
    space = Space(arrays, draw.uniform(1, 9, len(arrays.products)))
    volumes = arrays.max_volume * draw.uniform(0.4, 1, (12, 2))
    points = np.log(np.column_stack([volumes, space.slowness(np.log(volumes)) @ space.mix]))
    reach = draw.random((2, 12, 3)) * 10 ** draw.uniform(-3, 0, (12, 1))
    boxes = VolumeBoxes(points - reach[0], points + reach[1])
    states = States(*np.divmod(np.arange(epochs * len(units)), len(units)))
    bounds = StateBounds(arrays, units, space)
    values = bounds.values(states, boxes, draw.integers(len(units), size=epochs))
    paths = Paths(states, units, arrays.fixed_costs, values)
    places, plans, by_path = paths.below(np.arange(12), np.inf)
    by_plan = bounds.plan_bounds(plans, boxes.take(places)) if len(plans) else []
    keys = zip(places.tolist(), map(tuple, plans.tolist()), strict=True)
    found = dict(zip(keys, np.maximum(by_path, by_plan), strict=True))
    for plan in product(range(len(units)), repeat=epochs):
        if (np.diff(units[list(plan)], axis=0) >= 0).all():
            for box, volume in enumerate(volumes):
                equipment = Equipment(volume, np.ones(2), units[list(plan)])
                if arrays.is_met_by(equipment):
                    assert max(paths.least[box], found[box, plan]) <= arrays.net_cost(equipment)
