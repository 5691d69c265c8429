"""Intermediate tanks in the geometric program.

No posynomial is ever zero, so an optional tank cannot simply cost nothing. It gets a `switch`
of 1 (absent) or 2 (bought). An absent tank's volume sinks to its least, at which it would cost
c; the objective has c * switch more, and so is exactly 2c too high either way. That `offset` is
taken off again.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.compiled import Compiled
from gpdesign.engine.inputs import Inputs, powers
from gpdesign.engine.marks import counts
from gpdesign.multipurpose.problem import MultipurposePlant, Tank


class Tanks:
    """The places for tanks, in the order of the stages."""

    def __init__(self, plant: MultipurposePlant, inputs: Inputs) -> None:
        self.costs: list[cp.Expression] = []
        self.constraints: list[cp.Constraint] = []
        self.offset = 0.0
        self._tanks = tanks = {n: plant.storage[n] for n in plant.stages if n in plant.storage}
        if not tanks:
            return
        self._plant, self._inputs = plant, inputs
        self._volume = cp.Variable(len(tanks), pos=True, name="tank_volume")
        self._switch = counts(len(tanks), "tank_switch")
        least = np.array([self._least_volume(tank) for tank in tanks.values()])
        coefficients = self._column("cost_coefficient")
        least_costs = coefficients * least ** self._column("cost_exponent")
        self.offset = 2 * float(least_costs.sum())
        self.costs = [
            cp.sum(cp.multiply(coefficients, powers(self._volume, tanks, "cost_exponent"))),
            cp.sum(cp.multiply(least_costs, self._switch)),
        ]
        self.constraints = [
            self._switch >= 1 + self._column("required"),
            self._switch <= 2,
            self._volume >= least,
            self._volume <= inputs.of("storage", tanks, "max_volume"),
        ]
        self.room = self._room(least)

    def _column(self, key: str) -> Floats:
        return np.array([getattr(tank, key) for tank in self._tanks.values()], dtype=float)

    def _least_volume(self, tank: Tank) -> float:
        """Its min_volume or, if that is 0, a volume that no bought tank can be below."""
        plant = self._plant
        return tank.min_volume or min(
            tank.max_volume,
            *(
                tank.size_factor_of(name)
                * product.demand
                * time
                / (plant.horizon * stage.max_units)
                for name, product in plant.products.items()
                for stage, time in (
                    (stage, product.processing_time[key]) for key, stage in plant.stages.items()
                )
            ),
        )

    def _room(self, least: Floats) -> cp.Expression:
        """What each tank holds."""
        products, tanks = self._plant.products, self._tanks.values()
        factors = np.array([[tank.size_factor_of(name) for name in products] for tank in tanks])
        adds = np.array([tank.sizing == "sum" for tank in tanks])
        # Switched off, the tank counts as large enough for any batch that the stages can hold.
        most_needed = (factors * self._largest_batches()).max(axis=1) * (1 + adds)
        relief = np.where(self._column("required"), 0, np.log2(np.maximum(most_needed / least, 1)))
        growth = cp.multiply(2**relief, cp.gmatmul(np.diag(-relief), self._switch))
        return cp.multiply(self._volume, growth)

    def ratios(self, passed: Floats) -> cp.Expression:
        """How far a batch may change along each route: a row, with 1 for each place passed."""
        return cp.gmatmul(passed * np.log2(self._column("max_batch_ratio")), self._switch)

    def batch_rules(self, batches: cp.Variable) -> Iterator[cp.Constraint]:
        """`batches` holds each product's batch size in the first section, then the next, ..."""
        count = len(self._plant.products)
        before, after = batches[:-count], batches[count:]
        at = np.repeat(np.arange(len(self._tanks)), count)
        ratio, room = self.ratios(np.eye(len(self._tanks)))[at], self.room[at]
        yield before / after <= ratio
        yield after / before <= ratio
        adds = np.array([tank.sizing == "sum" for tank in self._tanks.values()])
        given = self._size_factors()
        held = [cp.multiply(given, side) / room for side in (before, after)]
        if adds.any():
            yield (held[0] + held[1])[np.flatnonzero(adds[at])] <= 1
        if not adds.all():
            yield from (side[np.flatnonzero(~adds[at])] <= 1 for side in held)

    def _size_factors(self) -> cp.Expression:
        """For each place and product; a tank with one factor for all has one input."""
        values, paths = {}, []
        for name, tank in self._tanks.items():
            for product in self._plant.products:
                own = f".{product}" if isinstance(tank.size_factor, Mapping) else ""
                paths.append(f"storage.{name}.size_factor{own}")
                values[paths[-1]] = tank.size_factor_of(product)
        place = {path: k for k, path in enumerate(values)}
        factors = self._inputs.vector(list(values.values()), list(values), "tank_size_factor")
        return factors[np.array([place[path] for path in paths])]

    def _largest_batches(self) -> Floats:
        """For each place and product, the largest batch that can pass it with no tank."""
        plant = self._plant
        room = np.array([s.volume_range[1] * s.max_in_phase for s in plant.stages.values()])
        factors = np.array(
            [[p.size_factor[s] for s in plant.stages] for p in plant.products.values()]
        )
        fits = (room / factors).T
        places = np.flatnonzero([name in self._tanks for name in plant.stages])
        limits = [product.max_batch or np.inf for product in plant.products.values()]
        return np.asarray(np.minimum(np.minimum(fits[places], fits[places + 1]), limits))

    def depends_on(self, path: str) -> bool:
        """Whether a constant here was worked out from the input at this path."""
        return any(key in path for key in self._keys_of_constants)

    @cached_property
    def _keys_of_constants(self) -> list[str]:
        tanks, keys = self._tanks.values(), []
        if not all(tank.required for tank in tanks):
            keys += [".size_factor", ".max_volume", ".max_in_phase", ".max_batch"]
        if not all(tank.min_volume for tank in tanks):
            keys += [".processing_time.", ".max_volume", ".max_units", ".demand", "horizon"]
        return keys

    def quantities(self) -> dict[str, tuple[cp.Variable, int]]:
        return {f"storage.{name}.volume": (self._volume, k) for k, name in enumerate(self._tanks)}

    def bought(self, compiled: Compiled, x: Floats) -> Mapping[str, float]:
        """The volume of each tank that the point x buys."""
        if not self._tanks:
            return {}
        volumes, switches = compiled.values(self._volume, x), compiled.values(self._switch, x)
        return {name: float(volumes[k]) for k, name in enumerate(self._tanks) if switches[k] > 1.5}
