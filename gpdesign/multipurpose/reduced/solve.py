"""From a plant to its design, on the reduced model."""

import math

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose import design
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.reduced.choices import PlantChoices
from gpdesign.multipurpose.reduced.columns import Columns, column_count
from gpdesign.multipurpose.reduced.rows import Rows
from gpdesign.multipurpose.reduced.search import PlantSearch
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.arrays import Equipment

_FEWEST_CHOICES = 8  # With fewer, the engine's tree is a handful of nodes.
_MOST_VESSELS = 400  # At a stage; each count is listed.
_MOST_COLUMNS, _MOST_COLUMNS_WITH_TANKS = 170, 300  # A step's cost grows with their square.
_MOST_SHARED_STAGES = 20  # Beyond this, the engine's mixing cuts pay for products side by side.


def suits_reduced(plant: MultipurposePlant, relax: bool) -> bool:
    stages = plant.stages.values()
    if not plant.is_plain or any(s.max_units * s.max_in_phase > _MOST_VESSELS for s in stages):
        return False
    if plant.storage:
        return column_count(plant) <= _MOST_COLUMNS_WITH_TANKS
    choices = sum(bool(stage.standard_volumes) for stage in stages)
    if not relax:
        choices += sum((s.min_units < s.max_units) + (s.max_in_phase > 1) for s in stages)
    if choices < _FEWEST_CHOICES or column_count(plant) > _MOST_COLUMNS:
        return False
    is_even = len(stages) <= _MOST_SHARED_STAGES or any(s.max_in_phase > 1 for s in stages)
    return is_even or not compatibilities(conflicts(plant)).any()


def solve_reduced(plant: MultipurposePlant, monitor: Monitor) -> MultipurposeDesign:
    columns = Columns(plant)
    rows = Rows(columns, PlantChoices(columns, monitor.options.relax), monitor)
    monitor.log("searching %d variables in waves", len(columns.one) - 1)
    search = PlantSearch(rows, monitor)
    search.run()
    point, (_, bound) = search.incumbent.best, search.incumbent.standing(search.bound)
    if point is None:
        return design.no_design(plant, bound, search.bound == math.inf, monitor)
    return design.design_from(plant, _equipped(rows, point), bound, monitor, rows.cover)


def _equipped(rows: Rows, point: Floats) -> design.Choices:
    columns = rows.columns
    forms = columns.volume, columns.in_phase, columns.units
    batches = rows.batches.least_batches(point)
    volumes = np.clip(
        np.exp(columns.tank_volume @ point), *map(columns.of_tanks, ("min_volume", "max_volume"))
    )
    tanks = zip(columns.tanks, volumes.tolist(), columns.switch @ point, strict=True)
    bought = {name: volume for name, volume, switch in tanks if switch > 0.5}
    return design.Choices(Equipment(*(np.exp(each @ point) for each in forms)), batches, bought)
