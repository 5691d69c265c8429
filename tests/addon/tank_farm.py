"""A design kind as another package would write it: like tanks that fill once to meet a demand."""

from typing import Literal

import cvxpy as cp
import numpy as np

from gpdesign import Problem, Result
from gpdesign.core.schema import Number, Positive
from gpdesign.core.tolerance import at_least, at_most, equal
from gpdesign.plant.diagnosis.limits import volume_limit
from gpdesign.plant.hooks import KindHooks, Output, Study, Workload
from gpdesign.plant.inputs import parameter
from gpdesign.plant.kind import DesignKind
from gpdesign.plant.model import DesignModel, Quantity

MOST_TANKS = 5


class TankFarm(Problem):
    kind: Literal["tank_farm"] = "tank_farm"
    horizon: Positive
    demand: Positive
    max_volume: Positive


class Tanks(Result):
    kind: Literal["tank_farm"] = "tank_farm"
    relaxed: bool = False
    count: Number | None = None
    volume: Number | None = None


class FarmModel(DesignModel):
    def __init__(self, farm):
        self.plant = farm
        self.count, self.volume = cp.Variable(1, pos=True, integer=True), cp.Variable(1, pos=True)
        demand, horizon, most = (
            parameter([getattr(farm, key)], key) for key in ("demand", "horizon", "max_volume")
        )
        rows = [demand <= cp.multiply(horizon, cp.multiply(self.count, self.volume))]
        rows += [self.volume <= most, self.count >= 1, self.count <= MOST_TANKS]
        self.problem = cp.Problem(cp.Minimize(self.count[0] * self.volume[0] ** 0.5), rows)

    def _unit_counts(self):
        return [self.count]

    def _quantities(self):
        return {"count": Quantity(self.count, 0), "volume": Quantity(self.volume, 0)}

    def _result(self, plant, compiled, outcome, monitor):
        sizes = {}
        if outcome.x is not None:
            sizes = {
                key: compiled.values(getattr(self, key), outcome.x)[0]
                for key in ("count", "volume")
            }
        return Tanks(relaxed=monitor.options.relax, **sizes, **outcome.verdict(monitor))


class FarmHooks(KindHooks):
    has_parameters = True

    def study(self, plant, design):
        model = FarmModel(plant)
        return Study(model.problem, model._quantities(), counts=model._unit_counts())

    def choices(self, plant, design):
        return {"count": design.count}

    def outputs(self, plant):
        return [
            Output("count", lambda it: it.count, is_count=True),
            Output("volume", lambda it: it.volume),
        ]

    def bottlenecks(self, plant, design):
        return {}

    def workload(self, plant, design=None):
        room = design.count * design.volume if design else MOST_TANKS * plant.max_volume
        tables = np.array([plant.horizon]), np.array([[plant.demand]]), np.array([[1 / room]])
        return Workload(["oil"], *tables, lambda _: "horizon", lambda *_: "demand")

    def limits(self, plant):
        return [volume_limit("max_volume", "max_volume", "for a tank", plant.max_volume)]


class FarmKind(DesignKind):
    name, problem, result = "tank_farm", TankFarm, Tanks

    def solver(self):
        return lambda farm, monitor: FarmModel(farm)._run(monitor)

    def check(self, problem, result):
        made = result.count * result.volume * problem.horizon
        yield from at_least("volume", made, problem.demand, "the demand")
        yield from at_most("volume", result.volume, problem.max_volume, "max_volume")
        yield from equal("objective", result.objective, result.count * result.volume**0.5)

    def formulate(self, problem, **settings):
        return FarmModel(problem)

    def hooks(self, monitor):
        return FarmHooks(monitor)


KIND = FarmKind()
