"""Why a plant is infeasible, and the smallest changes that mend it.

A plant is feasible exactly if the fastest one that its limits allow makes the demand in time.
That takes only arithmetic, so each fix is found, and confirmed, without another search.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.result import Diagnosis, Fix
from gpdesign.core.table import figure, listed
from gpdesign.plant.changes import changed
from gpdesign.plant.diagnosis.fill import fill_obstacles
from gpdesign.plant.diagnosis.headroom import growth, most_demand
from gpdesign.plant.diagnosis.limits import tidy, time_unit, written
from gpdesign.plant.diagnosis.repair import FITS, FeasibilityRepair
from gpdesign.plant.hooks import KindHooks, Unfinished, Workload

_PRODUCTS_OFFERED = 2
_PERIODS_NAMED = 9


def diagnosis_of(plant: Problem, hooks: KindHooks[Any, Any]) -> Diagnosis:
    """For a plant proved infeasible. Past the time limit it lists fewer fixes."""
    obstacles = list(hooks.obstacles(plant))
    with suppress(Unfinished):
        mended = changed(plant, _joined([obstacle.fix for obstacle in obstacles]).changes)
        obstacles += fill_obstacles(mended, hooks)
    sentences = [obstacle.conflict for obstacle in obstacles]
    first = [obstacle.fix for obstacle in obstacles]
    fixes: dict[frozenset[str], Fix] = {}
    with suppress(Unfinished):
        mended = changed(plant, _joined(first).changes)
        workload = hooks.workload(mended)
        loads = workload.loads
        if FITS < loads.max() < np.inf:
            sentences.append(_shortage(workload, loads, time_unit(plant)))
            for fix in _time_fixes(mended, hooks, workload):
                both = _joined([*first, fix])
                fixes.setdefault(frozenset(both.changes), both)
        elif first and loads.max() <= FITS:
            fixes[frozenset(_joined(first).changes)] = _joined(first)
        for fix in FeasibilityRepair(plant, hooks).fixes() if first else ():
            fixes.setdefault(frozenset(fix.changes), fix)
        # A min_fill may only have kept the vessels too small for the time.
        if first and FITS < (workload := hooks.workload(plant)).loads.max() < np.inf:
            fix = _longer_horizons(workload, _overloads(workload), time_unit(plant))
            fixes.setdefault(frozenset(fix.changes), fix)
    sentences = sentences or ["No plant within the limits makes the demand within the horizon."]
    if fixes:
        sentences.append(
            "The plant needs any one of these:" if len(fixes) > 1 else "The plant needs:"
        )
    return Diagnosis(conflict=" ".join(sentences), fixes=tuple(fixes.values()))


def _joined(fixes: Sequence[Fix]) -> Fix:
    return Fix(
        description=", with ".join(fix.description for fix in fixes),
        changes={path: value for fix in fixes for path, value in fix.changes.items()},
    )


def _in_period(workload: Workload, period: int) -> str:
    return f" in {workload.periods[period]}" if workload.periods else ""


def _shortage(workload: Workload, loads: Floats, unit: str) -> str:
    period, overloaded = int(loads.argmax()), int((loads > FITS).sum())
    shares, horizon = workload.shares[period], float(workload.horizons[period])
    parts = workload.tightest(shares) * shares
    names = [workload.products[product] for product in np.flatnonzero(parts).tolist()]
    needed = tidy(float(loads[period]) * horizon, horizon)
    text = (
        f"Even on the largest plant allowed, making {listed(names)}{_in_period(workload, period)} "
        f"takes {written(needed)}{unit}, but the horizon is {written(horizon)}{unit}."
    )
    if len(names) > 1:
        longest = workload.products[int(parts.argmax())]
        text += f" {longest} takes the most, {figure(parts.max() * horizon)}{unit}."
    return text + (f" In all, {overloaded:,} periods are too short." if overloaded > 1 else "")


def _overloads(workload: Workload) -> dict[int, float]:
    return {period: load for period, load in enumerate(workload.loads.tolist()) if load > FITS}


def _time_fixes(plant: Problem, hooks: KindHooks[Any, Any], workload: Workload) -> Iterator[Fix]:
    loads = _overloads(workload)
    yield _longer_horizons(workload, loads, time_unit(plant))
    if (fitting := growth(workload)[list(loads)]).all():
        yield _less_of_everything(workload, dict(zip(loads, (1 / fitting).tolist(), strict=True)))
    repair = FeasibilityRepair(plant, hooks)
    yield from repair.fixes()
    yield from (fix for fix in hooks.switches(plant) if repair.mends(fix.changes))
    cuts = _less_of_one_product(workload, list(loads), repair, hooks.monitor)
    yield from (fix for fix in cuts if repair.mends(fix.changes))


def _by_period(
    workload: Workload, values: dict[int, float], safest: Callable[..., float], unit: str = ""
) -> str:
    """Each period's value. Of many, the last ones share the value that suits them all."""
    named, others = list(values)[:_PERIODS_NAMED], list(values.values())[_PERIODS_NAMED:]
    words = [f"{written(values[t])}{unit}{_in_period(workload, t)}" for t in named]
    if others:
        words.append(f"{written(safest(others))}{unit} in the other periods that are too short")
    return listed(words)


def _longer_horizons(workload: Workload, loads: dict[int, float], unit: str) -> Fix:
    horizons = workload.horizons.tolist()
    needed = {t: tidy(load * horizons[t], horizons[t]) for t, load in loads.items()}
    return Fix(
        description=f"a horizon of at least {_by_period(workload, needed, max, unit)}",
        changes={workload.horizon_path(t): value for t, value in needed.items()},
    )


def _less_of_everything(workload: Workload, loads: dict[int, float]) -> Fix:
    """`loads` are the demands over what fits."""
    cuts = {t: _percent_to_cut(load) for t, load in loads.items()}
    changes = {
        workload.demand_path(t, product): tidy(demand / load, demand)
        for t, load in loads.items()
        for product, demand in enumerate(workload.demand[t].tolist())
        if demand > 0
    }
    words = f"every product's demand cut by {_by_period(workload, cuts, max, '%')}"
    return Fix(description=words, changes=changes)


def _percent_to_cut(load: float) -> float:
    """Rounded up, to four digits of the cut and three of what is left."""
    left = 100 / load
    places = max(3 - math.floor(math.log10(100 - left)), 2 - math.floor(math.log10(left)))
    return float(math.ceil((100 - left * (1 + 1e-13)) * 10**places) / 10**places)


def _less_of_one_product(
    workload: Workload, periods: list[int], repair: FeasibilityRepair, monitor: Monitor
) -> Iterator[Fix]:
    most, demand = most_demand(workload, monitor)[periods], workload.demand[periods]
    if workload.suits_demand:
        for k, product in np.argwhere(demand).tolist():
            path = workload.demand_path(periods[k], product)
            most[k, product] = repair.most(path, float(demand[k, product]))
    enough = np.flatnonzero(((most > 0) & (most < demand)).all(axis=0))
    kept = (most[:, enough] / demand[:, enough]).min(axis=0)
    for product in enough[np.argsort(-kept, kind="stable")][:_PRODUCTS_OFFERED].tolist():
        needed = {t: tidy(most[k, product], demand[k, product]) for k, t in enumerate(periods)}
        name, values = workload.products[product], _by_period(workload, needed, min)
        yield Fix(
            description=f"a demand for {name} of at most {values}",
            changes={workload.demand_path(t, product): value for t, value in needed.items()},
        )
