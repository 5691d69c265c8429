"""Intermediate tanks in the geometric program.

No posynomial is ever zero, so an optional tank cannot simply cost nothing. It gets a `switch`
of 1 (absent) or 2 (bought). An absent tank's volume sinks to its least, at which it would cost
c; the objective has c * switch more, and so is exactly 2c too high either way. That `offset` is
taken off again.
"""

from collections.abc import Iterator, Mapping

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.plant import rules
from gpdesign.plant.arrays import PlantArrays
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.model import Quantity
from gpdesign.plant.records import Tank, passes


class Tanks:
    """The places for tanks, in the order of the stages."""

    def __init__(self, plant: MultipurposePlant, arrays: PlantArrays) -> None:
        self.costs: list[cp.Expression] = []
        self.constraints: list[cp.Constraint] = []
        self.switches: list[cp.Variable] = []
        self.offset = 0.0
        self._tanks = tanks = {n: plant.storage[n] for n in plant.stages if n in plant.storage}
        if not tanks:
            return
        self._plant, self._arrays = plant, arrays
        self._serves = np.array(
            [[passes(each, name, plant.stages) for each in arrays.recipes] for name in tanks]
        )
        """Places down, products across."""
        self._volume = cp.Variable(len(tanks), pos=True, name="tank_volume")
        self._switch = counts(len(tanks), "tank_switch")
        self.switches = [self._switch]
        least = np.array([self._least_volume(*pair) for pair in enumerate(tanks.values())], float)
        coefficients = self._column("cost_coefficient")
        least_costs = coefficients * least ** self._column("cost_exponent")
        self.offset = 2 * float(least_costs.sum())
        self.costs = [
            cp.sum(cp.multiply(coefficients, rules.powers(self._volume, tanks.values()))),
            cp.sum(cp.multiply(least_costs, self._switch)),
        ]
        self.constraints = [
            self._switch >= 1 + self._column("required"),
            self._switch <= 2,
            self._volume >= least,
            self._volume <= key_of(tanks.values(), "max_volume"),
        ]
        self.room = self._room(least)

    def _column(self, key: str) -> Floats:
        return np.array([getattr(tank, key) for tank in self._tanks.values()], dtype=float)

    def _factors(self, place: int, tank: Tank) -> list[float]:
        """By product; 0 for one that does not pass the place."""
        pairs = zip(self._plant.products, self._serves[place], strict=True)
        return [tank.size_factor_of(name) if is_served else 0.0 for name, is_served in pairs]

    def _least_volume(self, place: int, tank: Tank) -> float:
        """Its min_volume or, if that is 0, a volume that no bought tank can be below."""
        if tank.min_volume:
            return tank.min_volume
        plant, arrays = self._plant, self._arrays
        demand = np.array([each.demand for each in plant.products.values()], float)
        flows = np.array(self._factors(place, tank), float) * demand / float(plant.horizon)
        cycles = np.where(arrays.times > 0, arrays.times / arrays.max_units, np.inf).min(axis=1)
        # Between vessels, a batch may shrink at each tank that follows a stage off its route.
        shrinking = np.where(arrays.times > 0, 1, self._ratios_by_stage()).prod(axis=1)
        return float(min(tank.max_volume, (cycles * flows / shrinking)[self._serves[place]].min()))

    def _ratios_by_stage(self) -> Floats:
        tanks = map(self._tanks.get, self._arrays.stages)
        return np.array([tank.max_batch_ratio if tank else 1 for tank in tanks], float)

    def _room(self, least: Floats) -> cp.Expression:
        """What each tank holds."""
        tanks = self._tanks.values()
        if all(tank.required for tank in tanks):
            return self._volume
        factors = np.array([self._factors(*pair) for pair in enumerate(tanks)], float)
        adds = np.array([tank.sizing == "sum" for tank in tanks])
        # Switched off, the tank counts as large enough for any batch that the stages can hold.
        most_needed = (factors * np.where(self._serves, self._largest_batches(), 0)).max(axis=1) * (
            1 + adds
        )
        relief = np.where(self._column("required"), 0, np.log2(np.maximum(most_needed / least, 1)))
        growth = cp.multiply(2**relief, cp.gmatmul(np.diag(-relief), self._switch))
        return cp.multiply(self._volume, growth)

    def batch_rules(self, batches: cp.Variable) -> Iterator[cp.Constraint]:
        """`batches` holds each product's batch size in the first section, then the next, ..."""
        count = len(self._plant.products)
        before, after = batches[:-count], batches[count:]
        at, served = np.nonzero(self._serves)
        if len(unserved := np.flatnonzero(~self._serves)):
            yield before[unserved] == after[unserved]
            before, after = before[at * count + served], after[at * count + served]
        ratios = cp.gmatmul(np.diag(np.log2(self._column("max_batch_ratio"))), self._switch)
        ratio, room = ratios[at], self.room[at]
        yield before / after <= ratio
        yield after / before <= ratio
        adds = np.array([tank.sizing == "sum" for tank in self._tanks.values()])
        tanks, names = list(self._tanks.values()), list(self._plant.products)
        factors = (tanks[k].size_factor_of(names[i]) for k, i in zip(at, served, strict=True))
        given = parameter(factors, "tank_size_factor")
        held = [cp.multiply(given, side) / room for side in (before, after)]
        if adds.any():
            yield (held[0] + held[1])[np.flatnonzero(adds[at])] <= 1
        if not adds.all():
            yield from (side[np.flatnonzero(~adds[at])] <= 1 for side in held)

    def _largest_batches(self) -> Floats:
        """For each place and product, the largest batch that can pass it with no tank."""
        arrays = self._arrays
        with np.errstate(divide="ignore"):
            fits = (arrays.max_volume * arrays.max_in_phase / arrays.size_factors).T
        for j, ratio in enumerate(self._ratios_by_stage()[:-1]):
            fits[j + 1] = np.where(np.isinf(fits[j + 1]), fits[j] * ratio, fits[j + 1])
        places = np.flatnonzero([name in self._tanks for name in arrays.stages])
        return np.asarray(np.minimum(np.minimum(fits[places], fits[places + 1]), arrays.max_batch))

    def quantities(self) -> dict[str, Quantity]:
        return {
            f"storage.{name}.volume": Quantity(self._volume, k)
            for k, name in enumerate(self._tanks)
        }

    def bought(self, compiled: Compiled, x: Floats) -> Mapping[str, float]:
        """The volume of each tank that the point x buys."""
        if not self._tanks:
            return {}
        volumes, switches = compiled.values(self._volume, x), compiled.values(self._switch, x)
        return {name: float(volumes[k]) for k, name in enumerate(self._tanks) if switches[k] > 1.5}
