"""A retrofit made convex: vessels come in fractions, and a stage's volume is shared by the hour.

However a stage with W in all is grouped, M groups that each hold a batch B have M S B <= W. With
rate <= M B / t, a product that makes Q in h hours has Q S t <= W h. Only W h is not linear. With W
between `least` and `most`, let e = max(Q S t - least * h, 0) <= (W - least) h. Then every plan has

    e <= (most - least) h    and    sum of e over the products <= (W - least) H,

which is McCormick's envelope, summed over the horizon. What is left is a linear program whose
profit no plan exceeds. It has no batches, so it never needs a tank.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from operator import mul
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome
from gpdesign.engine.verify import Values
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.retrofit.hull.vessels import Inventory, Vessels
from gpdesign.retrofit.operation.equipment_options import places_of
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan

_NOTHING = 1e-12


class RelaxedModel(DesignModel[RetrofitPlant, RetrofitPlan]):
    """It has the hull model's `owned`, `volumes`, `purchases` and `resales`, or shares them."""

    def __init__(self, plant: RetrofitPlant, inventory: Inventory | None = None) -> None:
        self.plant, products = plant, plant.products.values()
        rows = [(p.profit, p.min_production, p.max_production, p.setup_time) for p in products]
        self._profit, self._least, self._most, setups = np.array(rows, float).T
        self._certain = np.where(self._least > 0, setups, 0)
        self._spread = (setups - self._certain) / np.where(self._most > 0, self._most, np.inf)
        self._needs = {
            at: np.array([p.size_factor[at] * p.processing_time[at] for p in products])
            for at in plant.stages
        }
        self._inventory = inventory = inventory or self._own_inventory()
        self.owned, self.volumes = inventory.owned, inventory.volumes
        self.purchases, self.resales = inventory.purchases, inventory.resales
        self._stages = {at: inventory.sites[f"stages.{at}"] for at in plant.stages}

        rates = np.min([self._stages[at].scale / need for at, need in self._needs.items()], axis=0)
        self._unit = np.minimum(rates * plant.horizon, np.where(self._most > 0, self._most, np.inf))
        self._amount = cp.Variable(len(rows), name="production")
        self._running = cp.Variable(len(rows), name="hours", bounds=[0, 1])
        constraints = [*inventory.constraints(plant.max_investment), *self._constraints()]
        revenue = (self._profit * self._unit) @ self._amount
        self.problem = cp.Problem(cp.Maximize(revenue + self.resales - self.purchases), constraints)

    def _own_inventory(self) -> Inventory:
        """A vast max_volume is no scale; the volume that would make all that sells is one."""
        enough = max(need @ self._most for need in self._needs.values()) / self.plant.horizon
        places = places_of(self.plant)
        usual = [
            {name: min(volume, enough or volume) for name, volume in place.largest().items()}
            | {**place.as_it_is()}
            for place in places
        ]
        return Inventory(places, usual)

    def _constraints(self) -> Iterator[cp.Constraint]:
        horizon, amount, running = self.plant.horizon, self._amount, self._running
        available = 1 - self._certain.sum() / horizon
        yield from (amount >= self._least / self._unit, amount <= self._most / self._unit)
        yield cp.sum(running) + (self._spread * self._unit / horizon) @ amount <= available
        for at, units in self._stages.items():
            least = units.largest[units.staying].sum() or units.smallest.min()
            load = cp.multiply(self._needs[at] * self._unit / horizon / units.scale, amount)
            excess = cp.Variable(amount.size, name=f"excess.{at}", nonneg=True)
            yield cp.sum(units.owned) >= 1
            yield load <= least * running + excess
            yield load <= units.largest.sum() * running
            yield cp.sum(excess) <= (cp.sum(units.volume) - least) * available

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return [site.owned for site in self._inventory.sites.values()]

    def _quantities(self) -> Mapping[str, Quantity]:
        found = dict(self._inventory.quantities(with_kept=True))
        for i, (name, unit) in enumerate(zip(self.plant.products, self._unit, strict=True)):
            ways = partial(mul, unit), partial(mul, 1 / unit)
            found[f"products.{name}.production"] = Quantity(self._amount, i, *ways)
        return found

    def _result(
        self, plant: RetrofitPlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> RetrofitPlan:
        if outcome.x is None:
            return RetrofitPlan(relaxed=True, **outcome.verdict(monitor))
        values = self._values(compiled, outcome.x)
        sites = {path: _equipment(site, values) for path, site in self._inventory.sites.items()}
        products = dict(zip(plant.products, self._products(values), strict=True))
        revenue = float(self._profit @ [each["production"] for each in products.values()])
        purchases, resales = (sum(s[key] for s in sites.values()) for key in ("cost", "resale"))
        profit = revenue - purchases + resales
        bound = None if outcome.bound is None else max(outcome.bound, profit)
        return RetrofitPlan.from_dict(
            {
                "relaxed": True,
                "stages": {at: sites[f"stages.{at}"] for at in plant.stages},
                "storage": {at: sites.get(f"storage.{at}", {}) for at in plant.storage},
                "products": products,
                "revenue": revenue,
                "purchases": purchases,
                "resales": resales,
                **monitor.outcome(profit, bound),
            }
        )

    def _products(self, values: Values) -> Iterator[dict[str, Any]]:
        amounts = np.clip(values[self._amount.id] * self._unit, self._least, self._most)
        shortest = [
            amounts * self._needs[at] / (units.scale * units.largest.sum())
            for at, units in self._stages.items()
        ]
        running = np.max([values[self._running.id] * self.plant.horizon, *shortest], axis=0)
        setups = self._certain + self._spread * amounts
        for made, hours, setup in np.array([amounts, running * (amounts > 0), setups]).T.tolist():
            yield {
                "production": made,
                "batch_sizes": {},
                "groups": {},
                "rate": made / hours if hours else None,
                "hours": hours + setup,
                "setup_time": setup or None,
            }


def _equipment(vessels: Vessels, values: Values) -> dict[str, Any]:
    site, volumes = vessels.site, np.maximum(values[vessels.volume.id], 0)
    # A solver's tolerance must not leave a volume outside its share of the limits.
    parts = np.clip(np.maximum(values[vessels.owned.id], volumes / vessels.largest), 0, 1)
    parts = np.where(parts > 1 - _NOTHING, 1, parts * ((parts > _NOTHING) | (volumes > _NOTHING)))
    volumes = np.clip(volumes, parts * vessels.smallest, parts * vessels.largest) * vessels.scale
    shares = dict(zip(vessels.names, parts.tolist(), strict=True))
    bought = {vessels.names[k]: float(volumes[k]) for k in vessels.new if parts[k]}
    olds = site.existing.items()
    return {
        "kept": {name: shares[name] * old.volume for name, old in olds if shares[name]},
        "sold": {name: (1 - shares[name]) * old.volume for name, old in olds if shares[name] < 1},
        "bought": bought,
        "shares": shares,
        "cost": sum(
            shares[name] * site.price(size / shares[name]) for name, size in bought.items()
        ),
        "resale": sum((1 - shares[name]) * old.resale_value for name, old in olds),
    }
