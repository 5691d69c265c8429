"""A design by arithmetic alone, for a solve that stops before its search has found one."""

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.groups import conflicts
from gpdesign.multipurpose.design import Choices, arrays_of
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.plant.arrays import Equipment


def first_design(plant: MultipurposePlant) -> Choices | None:
    """The most units, and batches that are all the same part of their largest.

    It buys only the tanks that are required. None if that does not fit the horizon.
    """
    arrays, tanks = arrays_of(plant), {n: t for n, t in plant.storage.items() if t.required}
    needs = {
        name: np.array([tank.size_factor_of(product) for product in plant.products])
        * (2 if tank.sizing == "sum" else 1)
        for name, tank in tanks.items()
    }
    largest = arrays.batches(arrays.max_volume * arrays.max_in_phase)
    largest = np.min([largest, *(tanks[n].max_volume / need for n, need in needs.items())], axis=0)
    demand = np.array([product.demand for product in plant.products.values()])
    work, clashes = demand * arrays.cycles(arrays.max_units) / plant.horizon, conflicts(plant)
    starts = _starts(clashes, work / largest)
    load = (starts + work / largest).max() * (1 + 1e-12)
    if load > 1 or (largest < arrays.min_batch).any():
        return None
    batches = np.maximum(largest * load, arrays.min_batch)
    room = (arrays.size_factors * batches[:, None]).max(axis=0)
    in_phase = np.ceil(room / arrays.max_volume).clip(1, arrays.max_in_phase)
    volume = np.maximum(room / in_phase, arrays.min_volume)
    for j, stage in enumerate(plant.stages.values()):
        sizes = [size for size in stage.standard_volumes or () if size >= volume[j] * (1 - 1e-12)]
        volume[j] = min(sizes, default=volume[j])
    return Choices(
        Equipment(volume, in_phase, arrays.max_units),
        np.repeat(batches[:, None], len(volume), axis=1),
        {n: max(float((need * batches).max()), tanks[n].min_volume) for n, need in needs.items()},
        cycles=arrays.cycles(arrays.max_units),
        plan=[[(t, t + share)] for t, share in zip(starts / load, work / batches, strict=True)],
    )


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
