"""The boxes' bounds, against plain arithmetic at points inside them."""

from itertools import product

import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.best import BestPlant
from gpdesign.multiperiod.volume_search.configurations import configurations
from gpdesign.multiperiod.volume_search.paths import Paths, tallies
from gpdesign.multiperiod.volume_search.plans import PlanSolver
from gpdesign.multiperiod.volume_search.sizing import Programs, best_volumes
from gpdesign.multiperiod.volume_search.space import Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import StateBounds, States, line_rates
from tests.multiperiod.plants import growing_plant, odd_plant, with_stepped_vessels
from tests.support import seeds

POINTS = 12


class Sample:
    """Random vessels of a plant, each in a box of any size, and the net cost of every plan."""

    def __init__(self, plant, seed):
        self.monitor, self.draw = Monitor(Options()), np.random.default_rng(seed)
        self.arrays = arrays = PeriodArrays(plant)
        if not len(arrays.products) or not arrays.is_met_by(arrays.largest):
            pytest.skip("this plant makes nothing, or cannot")
        if ((arrays.max_in_phase > 1) & (arrays.exponents > 1)).any() or any(
            stage.standard_volumes and stage.max_in_phase > 1 for stage in plant.stages.values()
        ):
            pytest.skip("boxes do not take this plant")
        self.choices = configurations(arrays, 1000, self.monitor)
        mixes = line_rates(arrays) * self.choices.cycles[-1]
        self.space = space = Space(arrays, mixes.mean(axis=0))
        whole, stages = space.whole(mixes), len(plant.stages)
        rooms = arrays.largest.room * self.draw.uniform(0.4, 1, (POINTS, stages))
        self.vessels = space.vessels_for(np.log(rooms))
        logs = np.log(self.vessels.room)
        self.points = np.column_stack([logs, np.log(space.slowness(logs) @ space.mix)])
        reach = self.draw.random((2, *self.points.shape))
        reach *= 10 ** self.draw.uniform(-3, 0, (POINTS, 1))
        ends = self.points - reach[0], self.points + reach[1]
        self.boxes = space.narrowed(VolumeBoxes(*(end.clip(*whole) for end in ends)))[0]

    def plants(self):
        """The box, the plan, the equipment and its net cost, of each that meets the demand."""
        units, arrays = self.choices.units, self.arrays
        for plan in product(range(len(units)), repeat=len(arrays.factors)):
            if (np.diff(units[list(plan)], axis=0) >= 0).all():
                for box, vessels in enumerate(zip(*self.vessels[:2], strict=True)):
                    equipment = type(self.vessels)(*vessels, units[list(plan)])
                    if arrays.is_met_by(equipment):
                        yield box, plan, equipment, arrays.net_cost(equipment)

    def holds(self, boxes, box):
        point = self.points[box]
        return ((boxes.lower <= point + 1e-9) & (point <= boxes.upper + 1e-9)).all(axis=1)


def plant_of(seed):
    if seed % 3:
        return odd_plant(seed, 2)
    return with_stepped_vessels(growing_plant(seed, 3, 2, 5, 2, 3, 0.8, 0.3), seed)


@pytest.mark.parametrize("seed", seeds(3))
def test_configurations_are_the_smallest_for_their_cycle_times(seed):
    arrays = PeriodArrays(growing_plant(seed, 3, 4, 1, max_units=3))
    grid, smallest = np.array(list(product([1.0, 2, 3], repeat=4))), {}
    for counts, cycles in zip(grid.tolist(), arrays.cycles(grid), strict=True):
        smallest.setdefault(cycles.tobytes(), counts)
    units, cycles = configurations(arrays, 81, Monitor(Options()))
    assert units.tolist() == list(smallest.values())
    assert np.array_equal(cycles, arrays.cycles(units))
    assert configurations(arrays, len(units) - 1, Monitor(Options())) is None


@pytest.mark.parametrize("most", [4, 90])
def test_tallies_compare_as_counts_do(most):
    units = np.random.default_rng(0).integers(1, most, (40, 3)).astype(float)
    words = tallies(units)
    assert np.array_equal(~(words & ~words[:, None]).any(axis=2), (units <= units[:, None]).all(2))


@pytest.mark.parametrize("seed", seeds(12))
def test_no_path_is_above_a_plant_in_its_box(seed):
    sample = Sample(plant_of(seed), seed)
    arrays, units, boxes = sample.arrays, sample.choices.units, sample.boxes
    epochs = len(arrays.factors)
    states = States(*np.divmod(np.arange(epochs * len(units)), len(units)))
    bounds = StateBounds(sample.choices, sample.space, sample.monitor)
    shapes = bounds.shapes(boxes, sample.draw.integers(len(units), size=(POINTS, epochs)))
    paths = Paths(states, tallies(units), arrays.fixed_costs, bounds.values(states, boxes, shapes))
    places, plans, costs, _ = paths.below(np.arange(POINTS), np.inf, 10**6)
    found = dict(
        zip(zip(places.tolist(), map(tuple, plans.tolist()), strict=True), costs, strict=True)
    )
    for box, plan, _, cost in sample.plants():
        through = paths.through[np.arange(epochs) * len(units) + plan, box]
        assert sample.holds(boxes, box)[box]
        assert max(paths.least[box], *through, found[box, plan]) <= cost + 1e-6


def test_a_box_that_cannot_reach_its_middle_load_keeps_a_true_bound():
    """Its multiplier grows without limit, and rounding must not turn that into a bound."""
    sample = Sample(growing_plant(1, 3, 2, 5, 2, 3), 0)
    arrays, units, points = sample.arrays, sample.choices.units, sample.points
    boxes = VolumeBoxes(points - [0, 0, 0.5], points)
    states = States(*np.divmod(np.arange(3 * len(units)), len(units)))
    bounds = StateBounds(sample.choices, sample.space, sample.monitor)
    values = bounds.values(states, boxes, bounds.shapes(boxes, np.zeros((POINTS, 3), int)))
    least, cheapest = Paths(states, tallies(units), arrays.fixed_costs, values).least, {}
    for box, *_, cost in sample.plants():
        cheapest[box] = min(cost, cheapest.get(box, np.inf))
    assert cheapest
    assert least[list(cheapest)] == pytest.approx(list(cheapest.values()), rel=1e-3)


@pytest.mark.parametrize("seed", seeds(9))
def test_a_plant_under_the_cutoff_stays_in_some_child_of_its_node(seed):
    sample = Sample(plant_of(seed), seed)
    arrays, best = sample.arrays, BestPlant(sample.arrays, sample.monitor)
    best.offer = lambda *_: None
    solver = PlanSolver(sample.choices, sample.space, best, sample.monitor)
    plants = list(sample.plants())
    for box, plan, equipment, cost in plants[:: len(plants) // 4 + 1]:
        best.cutoff, loads = cost + 1e-3, arrays.loads_on(equipment)[arrays.earns]
        nodes = solver.nodes(np.array([plan]), sample.boxes.take([box]), np.array([-np.inf]))
        for _ in range(4):
            given_up, nodes = solver.expand(nodes)
            if given_up < np.inf:
                assert given_up <= cost + 1e-6
                break
            fits = ((nodes.least <= loads + 1e-9) & (loads <= nodes.most + 1e-9)).all(axis=1)
            nodes = nodes.take(fits & sample.holds(nodes.boxes, box))
            assert nodes.bounds.min(initial=np.inf) <= cost + 1e-6


@pytest.mark.parametrize("profit", [0.1, 0.6])
@pytest.mark.parametrize("seed", seeds(2))
def test_slices_of_one_load_keep_every_plant_near_the_optimum(seed, profit, monkeypatch):
    monkeypatch.setattr("gpdesign.multiperiod.volume_search.branching._EXPLAINS", -1)
    plant = growing_plant(seed, 6, 3, 6, 0, 1, profit, 0.3)
    sample, design = Sample(plant, seed), gpdesign.solve(plant, compare=False)
    arrays, space, optimum = sample.arrays, sample.space, sample.arrays.equipment_of(design)
    best, mixes = BestPlant(arrays, sample.monitor), line_rates(arrays) * sample.choices.cycles
    best.offer, best.cutoff = lambda *_: None, design.objective + 0.002 * design.investment
    solver = PlanSolver(sample.choices, space, best, sample.monitor)
    logs = np.log(optimum.volume) + sample.draw.normal(0, 0.03, (5000, 3))
    loads = space.slowness(logs) @ mixes.T
    costs = np.exp(arrays.exponents * logs) @ arrays.coefficients
    costs -= arrays.outputs(loads) @ arrays.profits
    loads = loads[(costs < best.cutoff) & (loads.max(axis=1) <= 1), None]
    nodes = solver.nodes(np.zeros((1, 1), int), space.whole(mixes), np.array([-np.inf]))
    assert len(loads)
    for _ in range(3):
        nodes = solver.expand(nodes)[1]
        assert ((nodes.least <= loads) & (loads <= nodes.most)).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize(("products", "periods"), [(2, 5), (5, 2), (300, 2)])
def test_sizing_meets_its_own_bound_with_few_lines_or_many(products, periods):
    arrays = PeriodArrays(growing_plant(0, products, 3, periods, max_units=1))
    mixes = line_rates(arrays) * arrays.cycles(arrays.max_units)
    space, limits = Space(arrays, mixes.mean(axis=0)), np.ones((1, periods))
    programs = Programs(
        space.whole(mixes), arrays.coefficients[None], mixes[None], limits, limits[:, :0]
    )
    sized = best_volumes(space, programs, Monitor(Options()), 1e-10)
    assert (mixes @ space.slowness(sized.logs)[0]).max() == pytest.approx(1, abs=1e-8)
    cost = arrays.coefficients @ np.exp(arrays.exponents * sized.logs[0])
    assert sized.bounds[0] == pytest.approx(cost, rel=1e-8)
