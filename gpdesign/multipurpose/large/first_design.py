"""A design by arithmetic alone, for a solve that stops before its search has found one."""

from statistics import NormalDist

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.groups import conflicts
from gpdesign.multipurpose.design import Choices, arrays_of, demands
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.plant.arrays import Equipment, PlantArrays
from gpdesign.plant.operation import Operation, largest_equipment
from gpdesign.plant.records import Tank, passes

_POWERS = 1, 0.75, 0.5, 0.25
"""Of the largest plant's load: the parts of its batches that are tried. The first suits a plant in
which hours fall in step with the batch."""
_FITS = 1 + 1e-12


def first_design(plant: MultipurposePlant) -> Choices | None:
    """The most units, and batches that are all the same part of their largest.

    It buys only the tanks that are required. None if that does not fit the horizon.
    """
    arrays, clashes = arrays_of(plant), conflicts(plant)
    needs = {n: _needs(plant, n, tank) for n, tank in plant.storage.items() if tank.required}
    fills = [need / plant.storage[name].max_volume for name, need in needs.items()]
    in_tanks = 1 / np.max([np.full(len(clashes), 1e-300), *fills], axis=0)
    largest = largest_equipment(arrays, lambda r: np.minimum(arrays.batches(r), in_tanks)[:, None])
    fastest = np.minimum(Operation(arrays, largest).fastest_batches(), in_tanks)

    def design(part: float) -> tuple[Choices | None, float]:
        """With its load."""
        batches, counts = np.maximum(part * fastest, arrays.min_batch), None
        if plant.whole_batches:
            counts = np.maximum(np.ceil(demands(plant) / batches), 1)
        equipment = largest if part == 1 else _holding(arrays, batches, largest)
        operation = Operation(arrays, equipment)
        if (operation.smallest > batches * _FITS).any() or (batches > fastest * _FITS).any():
            return None, np.inf
        tanks = {
            name: max(float((need * batches).max()), plant.storage[name].min_volume)
            for name, need in needs.items()
        }
        by_stage = np.repeat(batches[:, None], len(plant.stages), axis=1)
        choices = Choices(equipment, by_stage, tanks, operation.cycles(batches), counts=counts)
        choices, running = choices.timed(arrays, demands(plant))
        shares = (running + arrays.setup_times) / plant.horizon
        allowed = shares + running * _margins(plant) / plant.horizon
        starts = _starts(clashes, allowed)
        plan = [[(start, start + share)] for start, share in zip(starts, shares, strict=True)]
        return choices._replace(plan=plan), float((starts + allowed).max())

    dearest, load = design(1)
    if load > 1:
        return None
    cheaper = (design(min(load * _FITS, 1) ** power) for power in _POWERS)
    return next((choices for choices, own in cheaper if own <= 1), dearest)


def _needs(plant: MultipurposePlant, after: str, tank: Tank) -> Floats:
    """By product, the tank's volume for a unit of batch."""
    factors = [
        tank.size_factor_of(name) if passes(product, after, plant.stages) else 0
        for name, product in plant.products.items()
    ]
    return np.asarray(np.array(factors, float) * (2 if tank.sizing == "sum" else 1))


def _holding(arrays: PlantArrays, batches: Floats, largest: Equipment) -> Equipment:
    """The least vessels for these batches. Semicontinuous stages stay at their largest."""
    room = (arrays.size_factors * batches[:, None]).max(axis=0)
    room = np.where(arrays.has("duty_factor").any(axis=0), largest.room, room)
    in_phase = np.ceil(room / arrays.max_volume).clip(1, arrays.max_in_phase)
    volume = np.maximum(room / in_phase, arrays.min_volume)
    for j, stage in enumerate(arrays.stages.values()):
        sizes = [size for size in stage.standard_volumes or () if size * _FITS >= volume[j]]
        volume[j] = min(sizes, default=volume[j])
    return Equipment(volume, in_phase, largest.units)


def _margins(plant: MultipurposePlant) -> Floats:
    """Parts of the demands. With the service level's chance, no demand is over by more."""
    spreads = np.array([product.demand_sd or 0 for product in plant.products.values()], float)
    if not plant.is_uncertain:
        return np.zeros(len(spreads))
    risk = (1 - (plant.service_level or 0)) / np.count_nonzero(spreads)
    return np.asarray(NormalDist().inv_cdf(1 - risk) * spreads / demands(plant))


def _starts(clashes: Bools, shares: Floats) -> Floats:
    """The product that can start soonest goes next; of several, the one that clashes most."""
    starts, is_left = np.zeros(len(shares)), np.ones(len(shares), bool)
    pressure = clashes @ shares + shares
    for _ in shares:
        is_soonest = is_left & (starts == starts[is_left].min())
        product = np.where(is_soonest, pressure, -1).argmax()
        is_left[product] = False
        waits = is_left & clashes[product]
        starts[waits] = np.maximum(starts[waits], starts[product] + shares[product])
    return starts
