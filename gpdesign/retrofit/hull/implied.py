"""What a model's constraints imply that the equipment search can use.

Each finding holds for every solution of the model: a row in the equipment alone, or a bound from
the engine's presolve. The search with them is thus still a relaxation of the model. A cap B on a
batch caps the rate on an arc with cycle time T at B / T, since no plan on that arc has a shorter
cycle. What fits none of these forms is left to the model.
"""

import copy
from collections.abc import Iterator, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Box, Program
from gpdesign.plant.changes import changed
from gpdesign.retrofit.hull.campaigns import OVERTIME, TRACE
from gpdesign.retrofit.hull.operation import Operation
from gpdesign.retrofit.hull.vessels import Inventory
from gpdesign.retrofit.operation.equipment_options import Lineup, lineups_of
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.operation.production import Market
from gpdesign.retrofit.operation.routes import BYPASS, Routes
from gpdesign.retrofit.operation.rules import Rules
from gpdesign.retrofit.problem import RetrofitPlant


class Implied:
    """`box` holds every solution of the compiled model."""

    def __init__(
        self, inventory: Inventory, operation: Operation, compiled: Compiled, box: Box
    ) -> None:
        self._inventory, self._operation = inventory, operation
        self._compiled, self._box = compiled, box

    def _ends(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        columns = self._compiled.columns(variable)
        return self._box.lower[columns], self._box.upper[columns]

    def planner(self, planner: Planner, program: Program, own_rows: Ints) -> Planner:
        """A planner that obeys these findings. `own_rows` are those that it obeys already."""
        twin = copy.copy(planner)
        twin.market = Market(changed(planner.plant, dict(self._amounts(planner.plant))), OVERTIME)
        twin.routes = self._routes(planner)
        twin.rules = self._rules(planner, program, own_rows)
        return twin

    def _amounts(self, plant: RetrofitPlant) -> Iterator[tuple[str, float]]:
        campaigns = self._operation.campaigns
        low, high = np.exp(self._ends(campaigns.log_amount))
        ends = np.array([np.where(low > TRACE, low, 0), high]) * campaigns.unit_amount
        for (name, product), pair in zip(plant.products.items(), ends.T.tolist(), strict=True):
            for key, amount in zip(("min", "max"), pair, strict=True):
                # Thirteen digits undo the round trip through logarithms.
                amount = max(float(f"{amount:.13g}"), product.min_production)
                yield f"products.{name}.{key}_production", min(amount, product.max_production)

    def _routes(self, planner: Planner) -> Routes:
        operation, routes, arcs = self._operation, planner.routes, planner.routes.arcs
        fastest = self._ends(operation.campaigns.speed)[1] * operation.campaigns.unit_rate
        ceilings, is_open = arcs.ceiling.copy(), np.ones(len(arcs.need), bool)
        for place, layer in zip(planner.places, routes.layers, strict=True):
            products = arcs.product[layer]
            if not place.is_tank:
                stage = operation.stages[place.name]
                volumes = self._ends(stage.fill)[1] * stage.units.scale
                ceilings[layer] = np.minimum(
                    volumes[products] / arcs.need[layer], fastest[products]
                )
            elif (through := operation.through.get(place.name)) is not None:
                may_enter = self._ends(through)[1] > 0.5
                is_open[layer] = may_enter[products] | (arcs.column[layer] == BYPASS)
        return routes.capped(ceilings).only(is_open)

    def _rules(self, planner: Planner, program: Program, own_rows: Ints) -> Rules | None:
        """The other rows that are in the equipment alone."""
        compiled, sites = self._compiled, self._inventory.sites
        is_foreign = np.ones(program.matrix.shape[1])
        for variable in self._inventory.variables:
            is_foreign[compiled.columns(variable)] = 0
        rows = np.setdiff1d(np.flatnonzero(abs(program.matrix) @ is_foreign == 0), own_rows)
        if not len(rows):
            return planner.rules
        both = rows[program.is_equality[rows]]
        signs = np.repeat([1.0, -1.0], [len(rows), len(both)])
        matrix = program.matrix[np.append(rows, both)]
        per_vessel, per_volume = [], []
        for place in planner.places:
            if site := sites.get(place.path):
                owned, volume = (
                    matrix[:, compiled.columns(each)].toarray() * signs[:, None]
                    for each in (site.owned, site.volume)
                )
            per_vessel.append(owned if site else np.zeros((len(signs), 0)))
            per_volume.append(volume / site.scale if site else per_vessel[-1])
        found = Rules(per_vessel, per_volume, program.limits[np.append(rows, both)] * signs)
        return found.joined(planner.rules) if planner.rules else found

    def lineups(self, planner: Planner) -> Sequence[Sequence[Lineup]]:
        """Every one that the bounds allow, since a constraint may forbid any that beats it."""
        found = lineups_of(planner.places, every=True)
        for at, place in enumerate(planner.places):
            if site := self._inventory.sites.get(place.path):
                must, may = ({*np.compress(e > 0.5, site.names)} for e in self._ends(site.owned))
                found[at] = [each for each in found[at] if must <= set(each.names) <= may]
        return found
