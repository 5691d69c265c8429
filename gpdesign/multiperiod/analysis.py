"""What uniqueness, sensitivity, capacity and diagnosis need to know of a multiperiod plant."""

from collections.abc import Iterator, Mapping
from functools import partial
from operator import attrgetter
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multiperiod.arrays import FITS, PeriodArrays
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.arrays import Equipment
from gpdesign.plant.diagnosis.limits import batch_limits, oversized_batch, stage_limits
from gpdesign.plant.hooks import Bottleneck, KindHooks, Limit, Obstacle, Output, Study, Workload

_TIE = 1 - 1e-7
_LEVEL = 1e-4
_FEW_PERIODS = 50
_SHARING = (
    "Periods with the same recipe are taken to run the same batch size, listed under the first of "
    "them. A period with hours to spare could also run smaller batches."
)


class MultiperiodHooks(KindHooks[MultiperiodPlant, MultiperiodDesign]):
    has_parameters: ClassVar[bool] = True

    def study(self, plant: MultiperiodPlant, design: MultiperiodDesign) -> Study:
        arrays = PeriodArrays(plant)
        model = MultiperiodModel(arrays, _weights(arrays, _equipment(arrays, design).units))
        settled = {
            "catalogue sizes": any(stage.standard_volumes for stage in plant.stages.values()),
            "the choice of expansions": arrays.fixed_costs.any(),
        }
        return Study(
            model.problem,
            model._quantities(),
            reward=model.reward,
            model=model,
            counts=model._unit_counts(),
            horizons=partial(_horizon_rows, model),
            settled=tuple(words for words, applies in settled.items() if applies),
            remarks=(_SHARING,) if len(plant.periods) > 1 else (),
        )

    def choices(self, plant: MultiperiodPlant, design: MultiperiodDesign) -> Mapping[str, float]:
        found, chances = dict[str, float](), {expansion.period for expansion in plant.expansions}
        firsts = [t for t, period in enumerate(plant.periods) if not t or period.name in chances]
        for name, sized in (design.stages or {}).items():
            found |= {f"stages.{name}.units.{t}": sized.units[t] for t in firsts}
            if plant.stages[name].max_in_phase > 1:
                found[f"stages.{name}.in_phase"] = sized.in_phase
            if plant.stages[name].standard_volumes:
                found[f"stages.{name}.volume"] = sized.volume
        return found

    def outputs(self, plant: MultiperiodPlant) -> Iterator[Output]:
        """Units change only at an expansion, so they go by the periods that begin with one."""
        builds = {plant.periods[0].name, *(expansion.period for expansion in plant.expansions)}
        firsts = [
            (t, period.name) for t, period in enumerate(plant.periods) if period.name in builds
        ]
        for name, stage in plant.stages.items():
            for t, period in firsts:
                column = f"stages.{name}.units" + f".{period}" * bool(plant.expansions)
                yield Output(column, partial(_units_in, name, t), is_count=True)
            if stage.max_in_phase > 1:
                yield Output.at("stages", name, "in_phase", is_count=True)
            yield Output.at("stages", name, "volume")
        yield from (Output(key, attrgetter(key)) for key in ("investment", "fixed_costs", "profit"))

    def sweeps_one_model(self, plant: MultiperiodPlant) -> bool:
        """Of many periods, a fresh solve models only those that can matter, and so is faster."""
        return len(plant.periods) <= _FEW_PERIODS

    def deciding_columns(self, model: MultiperiodModel, compiled: Compiled) -> Ints:
        """A switch only follows the unit counts."""
        switches = model._columns(compiled).switches
        return np.setdiff1d(compiled.program().domains.columns, switches)

    def bottlenecks(
        self, plant: MultiperiodPlant, design: MultiperiodDesign
    ) -> Mapping[str, Bottleneck]:
        """A product is listed again in each period in which its bottlenecks change."""
        stages, found, latest = design.stages or {}, {}, dict[str, Bottleneck]()
        for t, (period, run) in enumerate(zip(plant.periods, design.periods or (), strict=True)):
            for name, batch in run.batch_sizes.items():
                factors, times = plant.recipe(name, period)
                route = [(key, stage) for key, stage in stages.items() if key in factors]
                cycles = {key: times[key] / stage.units[t] for key, stage in route}
                slowest = [key for key in cycles if cycles[key] >= _TIE * max(cycles.values())]
                full = [k for k, s in route if factors[k] * batch >= _TIE * s.volume * s.in_phase]
                bottleneck = Bottleneck(cycle_time=tuple(slowest), batch_size=tuple(full))
                if latest.get(name) != bottleneck:
                    latest[name] = found[f"{name} from {period.name}"] = bottleneck
        return found

    def workload(
        self, plant: MultiperiodPlant, design: MultiperiodDesign | None = None
    ) -> Workload:
        arrays, names = PeriodArrays(plant, idle_lines=True), list(plant.products)
        equipment = arrays.largest if design is None else _equipment(arrays, design)
        horizons = np.array([period.horizon for period in plant.periods])
        periods = [period.name for period in plant.periods]
        demand = np.array([[p.demand.get(name, 0.0) for name in names] for p in plant.periods])
        return Workload(
            names,
            horizons,
            demand,
            _hours_per_unit(arrays, equipment),
            horizon_path=lambda t: f"periods.{periods[t]}.horizon",
            demand_path=lambda t, i: f"periods.{periods[t]}.demand.{names[i]}",
            periods=periods,
        )

    def is_sized(self, plant: MultiperiodPlant) -> bool:
        return PeriodArrays(plant).is_sized

    def limits(self, plant: MultiperiodPlant) -> Iterator[Limit]:
        yield from stage_limits(plant.stages)
        yield from batch_limits(plant.products)

    def obstacles(self, plant: MultiperiodPlant) -> Iterator[Obstacle]:
        arrays = PeriodArrays(plant)
        needs = arrays.size_factors / (arrays.max_volume * arrays.max_in_phase)
        for i, (name, product) in enumerate(plant.products.items()):
            if len(own := needs[arrays.products == i]):
                stage = list(plant.stages)[own.max(axis=0).argmax()]
                yield from oversized_batch(name, product.min_batch, 1 / own.max(), stage)


def _units_in(stage: str, period: int, design: MultiperiodDesign) -> float:
    return (design.stages or {})[stage].units[period]


def _equipment(arrays: PeriodArrays, design: MultiperiodDesign) -> Equipment:
    stages = [(design.stages or {})[name] for name in arrays.plant.stages]
    firsts = np.searchsorted(arrays.epochs, np.arange(len(arrays.factors)))
    return Equipment(
        np.array([stage.volume for stage in stages]),
        np.array([stage.in_phase for stage in stages], float),
        np.array([stage.units for stage in stages], float).T[firsts],
    )


def _hours_per_unit(arrays: PeriodArrays, equipment: Equipment) -> Floats:
    """The hours for a unit of each product in each period; infinite where it cannot be made."""
    batches = arrays.batches(equipment.room)
    cycles = np.where(arrays.min_batch <= FITS * batches, arrays.cycles(equipment.units), np.inf)
    return np.asarray((cycles / batches)[arrays.epochs[:, None], arrays.lines])


def _weights(arrays: PeriodArrays, units: Floats) -> Floats:
    """Weights that stay positive when a level cost factor is nudged up, and cost `units` alike."""
    weights = np.outer(arrays.weights, np.ones(units.shape[1]))
    is_level = np.abs(arrays.weights) < _LEVEL * arrays.factors[-1]
    weights[-1] += arrays.weights[is_level] @ units[is_level] / units[-1]
    weights[is_level] = 0
    return weights


def _horizon_rows(model: MultiperiodModel, compiled: Compiled) -> dict[str, int]:
    rows = {
        int(t): int(row)
        for periods, constraint in model._horizon_constraints
        for t, row in zip(periods, compiled.constraint_rows[constraint.id], strict=True)
    }
    return {f"the horizon of {model.plant.periods[t].name}": rows[t] for t in sorted(rows)}
