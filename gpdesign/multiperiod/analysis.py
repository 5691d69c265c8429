"""What uniqueness, sensitivity, capacity and diagnosis need to know of a multiperiod plant."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multiperiod.volume_search.route import needs_boxes
from gpdesign.multiperiod.workload import workload_of
from gpdesign.plant.diagnosis.limits import batch_limits, oversized_batch, stage_limits
from gpdesign.plant.fictions import HELD_BATCHES, WHOLE_UNITS
from gpdesign.plant.hooks import Bottleneck, KindHooks, Limit, Obstacle, Output, Study, Workload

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
        model = MultiperiodModel(arrays, _weights(arrays, arrays.equipment_of(design).units))
        settled = {
            "catalogue sizes": any(stage.standard_volumes for stage in plant.stages.values()),
            "the choice of expansions": arrays.fixed_costs.any(),
            "the numbers of batches": plant.whole_batches,
        }
        remarks = {
            _SHARING: len(plant.periods) > 1
            and not plant.whole_batches
            and arrays.likes_full_batches,
            WHOLE_UNITS: plant.whole_batches and design.relaxed,
        }
        return Study(
            model.problem,
            model._quantities(),
            reward=model.reward,
            model=model,
            counts=model._unit_counts(),
            horizons=partial(_horizon_rows, model),
            settled=tuple(words for words, applies in settled.items() if applies),
            remarks=tuple(words for words, applies in remarks.items() if applies),
            cautions=(HELD_BATCHES,) if plant.whole_batches else (),
        )

    def choices(self, plant: MultiperiodPlant, design: MultiperiodDesign) -> Mapping[str, float]:
        found, chances = dict[str, float](), {expansion.period for expansion in plant.expansions}
        firsts = [t for t, period in enumerate(plant.periods) if not t or period.name in chances]
        for name, sized in (design.stages or {}).items():
            found |= {f"stages.{name}.units.{t}": sized.units[t] for t in firsts}
            if plant.stages[name].max_in_phase > 1:
                found[f"stages.{name}.in_phase"] = sized.in_phase
            if plant.stages[name].standard_volumes:
                found[f"stages.{name}.volume"] = sized.size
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
            yield Output.at("stages", name, stage.size_key)
        yield from (Output(key, attrgetter(key)) for key in ("investment", "fixed_costs", "profit"))
        if any(product.batch_cost for product in plant.products.values()):
            yield Output("batch_costs", lambda design: design.batch_costs or 0.0)

    def sweeps_one_model(self, plant: MultiperiodPlant) -> bool:
        """A fresh solve leaves out periods that cannot matter, and the boxes need no model."""
        is_short = len(plant.periods) <= _FEW_PERIODS
        return is_short and not needs_boxes(PeriodArrays(plant), self.monitor.options)

    def deciding_columns(self, model: MultiperiodModel, compiled: Compiled) -> Ints:
        """Switches and numbers of batches only follow the equipment."""
        equipment = [compiled.columns(each) for each in (*model._unit_counts(), model.volume)]
        return np.intersect1d(compiled.program().domains.columns, np.concatenate(equipment))

    def bottlenecks(
        self, plant: MultiperiodPlant, design: MultiperiodDesign
    ) -> Mapping[str, Bottleneck]:
        """A product is listed again in each period in which its bottlenecks change."""
        arrays, names = PeriodArrays(plant), list(plant.products)
        (t, i), periods = arrays.campaigns, design.periods or ()
        campaigns = [(periods[p], names[q]) for p, q in zip(t.tolist(), i.tolist(), strict=True)]
        batches = np.array([run.batch_sizes[name] for run, name in campaigns], float)
        operation = arrays.by_campaign(arrays.equipment_of(design))
        tables = operation.bottlenecks(batches[:, None], operation.cycles(batches) / batches)
        found, latest = {}, dict[str, list[list[bool]]]()
        for (run, name), *stages in zip(
            campaigns, *(each.tolist() for each in tables), strict=True
        ):
            if latest.get(name) != stages:
                latest[name] = stages
                slowest, full = (tuple(compress(plant.stages, each)) for each in stages)
                found[f"{name} from {run.name}"] = Bottleneck(cycle_time=slowest, batch_size=full)
        return found

    def workload(
        self, plant: MultiperiodPlant, design: MultiperiodDesign | None = None
    ) -> Workload:
        return workload_of(plant, design)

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

    def emptiest(self, plant: MultiperiodPlant, stage: str) -> str:
        arrays = PeriodArrays(plant)
        line = arrays.by_epoch(arrays.largest).emptiest(list(plant.stages).index(stage))
        return list(plant.products)[int(arrays.products[line])]


def _units_in(stage: str, period: int, design: MultiperiodDesign) -> float:
    return (design.stages or {})[stage].units[period]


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
        for periods, constraint in model._campaigns.horizons
        for t, row in zip(periods, compiled.constraint_rows[constraint.id], strict=True)
    }
    return {f"the horizon of {model.plant.periods[t].name}": rows[t] for t in sorted(rows)}
