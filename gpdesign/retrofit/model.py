"""The paper's disjunctive model, with each disjunction replaced by its convex hull.

Volumes, batches and rates stay linear and production is a logarithm. That makes all of it convex
but the sales, which the engine bounds by secants and splits until the gap closes.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.presolve import presolved
from gpdesign.engine.search.run import Outcome, solver_name
from gpdesign.engine.verify import Values, require_none
from gpdesign.plant.model import DesignModel
from gpdesign.plant.names import by_name
from gpdesign.retrofit.hull.campaigns import OVERTIME, Campaigns
from gpdesign.retrofit.hull.implied import Implied
from gpdesign.retrofit.hull.judge import EngineJudge, completed
from gpdesign.retrofit.hull.operation import Operation
from gpdesign.retrofit.hull.steering import Candidate, SteeredSearch
from gpdesign.retrofit.hull.vessels import Inventory
from gpdesign.retrofit.methods import wants_engine
from gpdesign.retrofit.operation.equipment_options import lineups_of
from gpdesign.retrofit.operation.plan import Planner, ProductRunning
from gpdesign.retrofit.presolve import usual_equipment
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.relaxed.model import RelaxedModel
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.ranking import Part, ranked


class HullModel(DesignModel[RetrofitPlant, RetrofitPlan]):
    """Vectors follow the plant's order of products or take their names, in the user's units.

    `owned` and `volumes` go by a site's path, such as "stages.S1", and then by a vessel's name;
    `purchases` and `resales` are their money. `batch_size` and `through` hold a vector for each
    stage; the second says whether the tanks after it are used. `chosen[stage][product]` picks one
    of `configurations[stage]`.
    """

    def __init__(self, plant: RetrofitPlant) -> None:
        self.plant = plant
        self._planner = planner = Planner(plant, OVERTIME)
        usual, largest = usual_equipment(planner), [place.largest() for place in planner.places]
        self._inventory = inventory = Inventory(planner.places, usual)
        campaigns = Campaigns(plant, planner.rates(usual), planner.rates(largest))
        self._operation = operation = Operation(plant, inventory, campaigns)

        self.owned, self.volumes = inventory.owned, inventory.volumes
        self.purchases, self.resales = inventory.purchases, inventory.resales
        self.rate, self.log_production = campaigns.rate, campaigns.log_production
        self.through, stages = operation.through, operation.stages.items()
        self.configurations = {at: stage.terms for at, stage in stages}
        self.chosen = {at: stage.chosen for at, stage in stages}
        self.batch_size = {at: stage.batch_size for at, stage in stages}
        by_stage = self.batch_size.values(), self.through.values(), self.chosen.values()
        for vector in chain([self.rate, self.log_production], *by_stage):
            by_name(vector, product=plant.products)

        constraints = [
            *inventory.constraints(plant.max_investment),
            *(each for site in inventory.sites.values() for each in site.catalogue()),
            *operation.constraints(),
        ]
        self.reward = campaigns.sales
        self.problem = self._own = cp.Problem(
            cp.Maximize(self.resales - self.purchases), constraints
        )

    def _run(self, monitor: Monitor) -> RetrofitPlan:
        solver_name(monitor.options.solver)
        if monitor.options.relax:
            return self._relaxed()._run(monitor)
        if not self._is_as_built():
            return super()._run(monitor)
        if (steering := self._steering()) is None:
            return RetrofitPlan(**monitor.outcome(None, None, infeasible=True))
        planner, judge, lineups = steering
        search = SteeredSearch(planner, lineups, monitor, judge, wants_engine(monitor.options))
        search.start()
        return self._searched(search, monitor)

    def _best_designs(
        self, wanted: int, monitor: Monitor, is_thorough: bool
    ) -> Iterable[tuple[RetrofitPlan, bool]] | None:
        """The best plans under the added constraints; None if they are left to the engine."""
        if not self._is_as_built() or (steering := self._steering()) is None:
            return None
        planner, judge, lineups = steering

        def solve(part: Part, inner: Monitor, beat: float | None) -> RetrofitPlan:
            return self._searched(SteeredSearch(planner, part, inner, judge, False, beat), inner)

        return ranked(planner, lineups, solve, wanted, monitor, is_thorough)

    def _searched(self, search: SteeredSearch, monitor: Monitor) -> RetrofitPlan:
        bound = search.explore()
        if search.best is None:
            return RetrofitPlan(**monitor.outcome(None, bound, infeasible=bound == -math.inf))
        return self._plan(search.best, bound, monitor)

    @property
    def _can_relax(self) -> bool:
        lost = {v.id for v in self._own.variables()} - {v.id for v in self._inventory.variables}
        used = {each.id for rule in self._added for each in rule.variables()}
        return self._is_as_built() and not used & lost

    def _relaxed(self) -> RelaxedModel:
        if not self._can_relax:
            why = (
                "a relaxed retrofit has no batches, rates or groups, so it takes added constraints "
                "only in owned, volumes, purchases and resales; hold the vessels whole instead"
            )
            raise InputError([Fault("relax", why)])
        return RelaxedModel(self.plant, self._inventory).with_constraints(self._added)

    def _is_as_built(self) -> bool:
        """The search's bounds hold under added constraints, but not if the model was rewritten."""
        wanted = [each.id for each in (*self._own.constraints, *self._added)]
        return (
            self.problem.objective is self._own.objective
            and self.reward is self._operation.campaigns.sales
            and [each.id for each in self.problem.constraints] == wanted
        )

    def _steering(self) -> tuple[Planner, EngineJudge, Part] | None:
        """What the equipment search needs; None if bounds alone show that there is no plan."""
        compiled = self._compile()
        program = compiled.program()
        with np.errstate(invalid="ignore", over="ignore"):
            if (ready := presolved(program)) is None:
                return None
        parts = self._inventory, self._operation, compiled
        accepts, read = partial(self._accepts, compiled), partial(self._candidate, compiled)
        judge = EngineJudge(*parts, replace(program, box=ready.box), accepts, read)
        if not self._added:
            return self._planner, judge, lineups_of(self._planner.places)
        rows = [compiled.constraint_rows[each.id] for each in self._own.constraints]
        rows += [bounds[-1] for bounds in compiled.bound_rows]
        implied = Implied(*parts, ready.box)
        planner = implied.planner(self._planner, program, np.concatenate(rows))
        lineups = implied.lineups(planner)
        return (planner, judge, lineups) if all(lineups) else None

    def _accepts(self, compiled: Compiled, plan: Candidate) -> bool:
        """Whether the added constraints hold, with the user's own variables at some values."""
        values = self._stated(plan, {})
        missing = {each.id for rule in self._added for each in rule.variables()} - values.keys()
        if missing & {each.id for each in self._own.variables()}:
            return False
        found = completed(self._added, values) if missing else values
        return found is not None and not any(self._broken(found, compiled))

    def _stated(self, plan: Candidate, known: Values) -> dict[int, Floats]:
        equipment, runs = plan
        return {**known, **self._inventory.stated(equipment), **self._operation.stated(runs, known)}

    def _candidate(self, compiled: Compiled, x: Floats) -> Candidate:
        """The plan at a solution of the engine's."""
        values, operation = self._values(compiled, x), self._operation
        equipment = self._inventory.read(values)
        if not self._added:
            return Candidate(equipment, self._planner.runs(equipment))
        runs, campaigns = operation.read(values), operation.campaigns
        speed, unit = campaigns.speed, campaigns.unit_rate
        ends = values[speed.id], operation.batch_rates(runs) / unit
        rates = unit * self._as_far_as_allowed(compiled, x, *ends, lambda it: {speed.id: it})
        runs = [run._replace(rate=rate) for run, rate in zip(runs, rates.tolist(), strict=True)]
        plan = Candidate(equipment, runs)
        require_none(self._broken(self._stated(plan, values), compiled), "an added constraint")
        return plan

    def _plan(self, found: Candidate, bound: float | None, monitor: Monitor) -> RetrofitPlan:
        # Added constraints may forbid the best way to run this equipment.
        runs = found.runs if self._added else None
        return self._planner.plan(found.equipment, bound, monitor, runs)

    def _reported(self, result: RetrofitPlan, values: dict[int, Floats]) -> Values:
        runs = [
            ProductRunning(run.production, run.batch_sizes, run.groups, run.tanks, run.rate or 0.0)
            for run in (result.products or {}).values()
        ]
        return self._stated(Candidate(self._planner.equipment_of(result), runs), values)

    def _result(
        self, plant: RetrofitPlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> RetrofitPlan:
        if outcome.x is None:
            return RetrofitPlan(**outcome.verdict(monitor))
        return self._plan(self._candidate(compiled, outcome.x), outcome.bound, monitor)


formulate = HullModel
