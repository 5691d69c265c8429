"""The two simpler designs that the paper sets beside the optimum, costed on the same terms."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import CheckError, Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.register import options_for
from gpdesign.core.schema import FrozenDict
from gpdesign.core.status import Status
from gpdesign.multiperiod.arrays import FITS, PeriodArrays
from gpdesign.multiperiod.check import comparison_faults
from gpdesign.multiperiod.design import stage_plans
from gpdesign.multiperiod.problem import MultiperiodPlant, Period
from gpdesign.multiperiod.result import Comparison, MultiperiodDesign
from gpdesign.multiperiod.search import best_equipment
from gpdesign.multiperiod.volume_search.configurations import configurations
from gpdesign.multiperiod.volume_search.states import line_rates
from gpdesign.plant.arrays import Equipment

_MOST_UNITS = 1000
_MOST_ENTRIES = 10_000_000
_NODES_BESIDE_A_SOLVE = 100_000

Rule = Callable[[PeriodArrays, Monitor], Equipment]


class _NoPlant(Exception):
    """The rule builds nothing that meets the demand; the message says why."""


def worst_case_design(plant: MultiperiodPlant, *, time_limit: float | None = None) -> Comparison:
    """The cheapest plant, built at once, for one period with every product at its worst.

    That is its highest demand for an hour of horizon, and its largest size factors and times.

    Args:
        plant: The plant.
        time_limit: Seconds.
    """
    return _on_its_own(plant, _worst_case, time_limit)


def period_by_period_plan(
    plant: MultiperiodPlant, *, time_limit: float | None = None
) -> Comparison:
    """The best first build for the periods up to the first expansion, and so on for each one.

    Args:
        plant: The plant.
        time_limit: Seconds.
    """
    return _on_its_own(plant, _period_by_period, time_limit)


def with_comparisons(
    plant: MultiperiodPlant, design: MultiperiodDesign, monitor: Monitor
) -> MultiperiodDesign:
    """The design with the comparisons that apply, unless the setting `compare` is false."""
    wanted = monitor.options.settings.get("compare", True) and not monitor.stopped()
    if not wanted or design.status is not Status.OPTIMAL or design.relaxed or not plant.periods[1:]:
        return design
    if keys := plant.keys_beyond_papers:
        note = f"The paper's simpler designs are left out, since their rules do not know {keys[0]}."
        return design.model_copy(update={"notes": (*design.notes, note)})
    rules: dict[str, Rule] = {"worst_case": _worst_case}
    if plant.expansions:
        rules["period_by_period"] = _period_by_period
    arrays, found = PeriodArrays(plant), {}
    for name, rule in rules.items():
        inner = monitor.nested(node_limit=_NODES_BESIDE_A_SOLVE)
        found[name] = _compared(arrays, rule, inner, design.objective)
    return design.model_copy(update={"comparisons": FrozenDict(found), "seconds": monitor.seconds})


def _on_its_own(plant: MultiperiodPlant, rule: Rule, time_limit: float | None) -> Comparison:
    if not isinstance(plant, MultiperiodPlant):
        raise InputError(f"expected a multiperiod plant, not {type(plant).__name__}")
    if keys := plant.keys_beyond_papers:
        fix = "their rules are the paper's; remove it to compare"
        raise InputError([Fault(keys[0], f"cannot go with the simpler designs: {fix}")])
    with Monitor(options_for(plant, time_limit=time_limit)) as monitor:
        return _compared(PeriodArrays(plant), rule, monitor)


def _compared(
    arrays: PeriodArrays, rule: Rule, monitor: Monitor, optimum: float | None = None
) -> Comparison:
    try:
        equipment = rule(arrays, monitor)
    except _NoPlant as reason:
        status = Status.NO_SOLUTION if monitor.stopped() else Status.INFEASIBLE
        return Comparison(status=status, note=str(reason))
    if monitor.stopped():
        return Comparison(status=Status.NO_SOLUTION, note="a limit stopped it")
    counts = zip(arrays.plant.stages, equipment.units[-1], arrays.max_units, strict=True)
    beyond = ", ".join(f"{count:g} at {name}" for name, count, most in counts if count > most)
    objective = arrays.net_cost(equipment)
    comparison = Comparison(
        status=Status.INFEASIBLE if beyond else Status.FEASIBLE,
        objective=objective,
        extra_cost=None if optimum is None else objective - optimum,
        note=f"needs more than max_units: {beyond}" if beyond else None,
        stages=stage_plans(arrays, equipment, relaxed=False),
    )
    if faults := list(comparison_faults(arrays.plant, comparison, optimum)):
        raise CheckError(f"a comparison failed its independent check: {faults[0]}")
    return comparison


def _worst_case(arrays: PeriodArrays, monitor: Monitor) -> Equipment:
    plant, products = arrays.plant, {}
    for i, (name, product) in enumerate(plant.products.items()):
        tables = {"size_factor": arrays.size_factors, "processing_time": arrays.times}
        worst = {
            key: _named(plant.stages, table[arrays.products == i].max(axis=0, initial=0))
            for key, table in tables.items()
        }
        products[name] = product.model_copy(update=worst)
    period = Period(name="worst", horizon=1, demand=_named(products, arrays.rates.max(axis=0)))
    volume, in_phase, units = _best_build(
        _part(plant, products=products, periods=(period,)), monitor
    )
    return Equipment(volume, in_phase, np.tile(units, (len(arrays.factors), 1)))


def _period_by_period(arrays: PeriodArrays, monitor: Monitor) -> Equipment:
    plant = arrays.plant
    spans = np.searchsorted(arrays.epochs, np.arange(len(arrays.factors) + 1))
    first = _part(plant, periods=plant.periods[: spans[1]])
    for j, (name, stage) in enumerate(plant.stages.items()):
        if stage.min_volume == 0 and not first.size_factors[:, j].any():
            raise _NoPlant(f"the first build has no use for {name}, and would leave it out")
    built = _best_build(first, monitor)
    room, plan = built.volume * built.in_phase, [built.units[0]]
    for k in range(1, len(arrays.factors)):
        prices = arrays.factors[k] * arrays.prices(built)
        stages = {
            name: stage.model_copy(
                update={
                    "cost_coefficient": float(prices[j] / room[j] ** arrays.exponents[j]),
                    "min_volume": float(room[j]),
                    "max_volume": float(room[j]),
                    "standard_volumes": None,
                    "max_in_phase": 1,
                    "min_units": int(plan[-1][j]),
                    "max_units": max(int(plan[-1][j]), stage.max_units),
                }
            )
            for j, (name, stage) in enumerate(plant.stages.items())
        }
        epoch = _part(plant, stages=stages, periods=plant.periods[spans[k] : spans[k + 1]])
        grown = _best_build(epoch, monitor)
        kept = grown._replace(units=plan[-1][None])
        saving = epoch.net_cost(kept) - epoch.net_cost(grown) - arrays.fixed_costs[k]
        plan.append(plan[-1] if epoch.is_met_by(kept) and saving <= 0 else grown.units[0])
    return built._replace(units=np.array(plan))


def _named(names: Mapping[str, Any], values: Floats) -> dict[str, float]:
    return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}


def _part(plant: MultiperiodPlant, **changes: Any) -> PeriodArrays:
    return PeriodArrays(plant.model_copy(update={"expansions": (), **changes}))


def _best_build(arrays: PeriodArrays, monitor: Monitor) -> Equipment:
    """For one epoch. As in the paper, it may go past max_units where nothing else would do."""
    if not arrays.holds_batches(arrays.largest):
        raise _NoPlant("its vessels are too small for a min_batch")
    if (load := arrays.loads_on(arrays.largest).max()) > FITS:
        if load * arrays.max_units.max() > _MOST_UNITS:
            raise _NoPlant("it would need many times max_units")
        stages = {
            name: stage.model_copy(update={"max_units": math.ceil(load * stage.max_units)})
            for name, stage in arrays.plant.stages.items()
        }
        arrays = _part(arrays.plant, stages=stages)
    if monitor.stopped():
        return arrays.largest
    return (
        _by_listing(arrays, monitor) or best_equipment(arrays, monitor).equipment or arrays.largest
    )


def _by_listing(arrays: PeriodArrays, monitor: Monitor) -> Equipment | None:
    """With the vessels settled, trying every configuration is quicker than building a model."""
    if (arrays.min_volume < arrays.max_volume).any() or arrays.max_in_phase.max() > 1:
        return None
    if (
        listed := configurations(arrays, _MOST_ENTRIES // max(len(arrays.periods), 100), monitor)
    ) is None:
        return None
    (units, cycles), largest = listed, arrays.largest
    loads = cycles / arrays.batches(largest.volume) @ line_rates(arrays).T
    costs = units @ arrays.prices(largest) - arrays.outputs(loads) @ arrays.profits
    best = np.where(loads.max(axis=1) <= FITS, costs, np.inf).argmin()
    return largest._replace(units=units[[best]])
