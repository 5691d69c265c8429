"""How the products run on the equipment, in CVXPY; and plans as values of its variables."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.verify import Values
from gpdesign.retrofit.hull.campaigns import Campaigns
from gpdesign.retrofit.hull.disjunctions import StageHull, configurations_of, transfer
from gpdesign.retrofit.hull.vessels import Inventory
from gpdesign.retrofit.operation.configurations import Configuration
from gpdesign.retrofit.operation.plan import ProductRunning
from gpdesign.retrofit.problem import RetrofitPlant


class Operation:
    """`stages` and `through`, which says whether the tanks after it are used, go by stage."""

    def __init__(self, plant: RetrofitPlant, inventory: Inventory, campaigns: Campaigns) -> None:
        self._plant, self._sites, self.campaigns = plant, inventory.sites, campaigns
        self.stages = {
            at: StageHull(plant, at, self._sites[f"stages.{at}"], terms)
            for at, terms in configurations_of(plant).items()
        }
        self.through = {
            at: cp.Variable(len(plant.products), boolean=True, name=f"through.{at}")
            for at in plant.stages
            if f"storage.{at}" in self._sites
        }

    def constraints(self) -> Iterator[cp.Constraint]:
        for stage in self.stages.values():
            yield from stage.constraints(self.campaigns.speed, self.campaigns.unit_rate)
        for before, after in pairwise(self.stages.values()):
            if (through := self.through.get(before.name)) is None:
                yield before.fill == cp.multiply(after.full / before.full, after.fill)
            else:
                tanks = self._sites[f"storage.{before.name}"]
                yield from transfer(self._plant, before, after, tanks, through)
        yield from self.campaigns.constraints()

    def read(self, values: Values) -> list[ProductRunning]:
        stages, campaigns = self.stages.items(), self.campaigns
        rates = values[campaigns.speed.id] * campaigns.unit_rate
        return [
            ProductRunning(
                made,
                {at: float(stage.full[i] * values[stage.fill.id][i]) for at, stage in stages},
                {at: stage.terms[values[stage.chosen.id][i].argmax()] for at, stage in stages},
                [at for at, through in self.through.items() if values[through.id][i] > 0.5],
                float(rates[i]),
            )
            for i, made in enumerate(campaigns.amounts(values).tolist())
        ]

    def batch_rates(self, runs: Sequence[ProductRunning]) -> Floats:
        """The rates that these batches and groups allow."""
        flows = [
            [len(run.groups[at]) * run.batch_sizes[at] for run in runs] / stage.times
            for at, stage in self.stages.items()
        ]
        return np.asarray(np.min(flows, axis=0))

    def stated(self, runs: Sequence[ProductRunning], known: Values) -> dict[int, Floats]:
        """The variables' values in these runs; without `chosen` where it lacks their groups."""
        rates = np.minimum(self.batch_rates(runs), [run.rate for run in runs])
        values = self.campaigns.stated(np.array([run.production for run in runs]), rates, known)
        for at, stage in self.stages.items():
            values[stage.fill.id] = [run.batch_sizes[at] for run in runs] / stage.full
            wanted = (Configuration(map(tuple, run.groups[at])) for run in runs)
            chosen = np.array([[each == term for term in stage.terms] for each in wanted], float)
            if chosen.any(axis=1).all():
                values[stage.chosen.id] = chosen
        for at, through in self.through.items():
            values[through.id] = np.array([at in run.tanks for run in runs], float)
        return values
