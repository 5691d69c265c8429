"""The figures of a solution that a sweep keeps. They follow from the problem alone."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from gpdesign.core.problem import Problem


class Output(NamedTuple):
    name: str
    read: Callable[[Any], float]
    is_count: bool = False


def outputs_of(plant: Problem) -> list[Output]:
    """Counts first."""
    return sorted(_BY_KIND[plant.kind](plant), key=lambda output: not output.is_count)


def _field(table: str, name: str, key: str, is_count: bool = False) -> Output:
    def read(result: Any) -> Any:
        return getattr(getattr(result, table)[name], key)

    return Output(f"{table}.{name}.{key}", read, is_count)


def _multipurpose(plant: Any) -> Iterator[Output]:
    for name, stage in plant.stages.items():
        yield _field("stages", name, "units", is_count=True)
        if stage.max_in_phase > 1:
            yield _field("stages", name, "in_phase", is_count=True)
        yield _field("stages", name, "volume")
    for name in plant.storage:
        yield Output(f"storage.{name}.bought", partial(_has_tank, name), is_count=True)
        yield Output(f"storage.{name}.volume", partial(_tank_volume, name))
    for name in plant.products:
        yield _field("products", name, "batch_size")


def _has_tank(name: str, design: Any) -> int:
    return int(name in design.storage)


def _tank_volume(name: str, design: Any) -> float:
    return float(design.storage[name].volume) if name in design.storage else 0.0


def _multiperiod(plant: Any) -> Iterator[Output]:
    """Units change only at an expansion, so they go by the periods that begin with one."""
    builds = {plant.periods[0].name, *(expansion.period for expansion in plant.expansions)}
    firsts = [(t, period.name) for t, period in enumerate(plant.periods) if period.name in builds]
    for name, stage in plant.stages.items():
        for t, period in firsts:
            column = f"stages.{name}.units" + f".{period}" * bool(plant.expansions)
            yield Output(column, partial(_units_in, name, t), is_count=True)
        if stage.max_in_phase > 1:
            yield _field("stages", name, "in_phase", is_count=True)
        yield _field("stages", name, "volume")
    for key in ("investment", "fixed_costs", "profit"):
        yield Output(key, attrgetter(key))


def _units_in(stage: str, period: int, design: Any) -> Any:
    return design.stages[stage].units[period]


def _retrofit(plant: Any) -> Iterator[Output]:
    for table in ("stages", "storage"):
        for name, site in getattr(plant, table).items():
            vessels = partial(_vessels, table, name)
            if site.most_new:
                yield Output(f"{table}.{name}.bought", partial(vessels, "bought", len), True)
                yield Output(f"{table}.{name}.bought_volume", partial(vessels, "bought", math.fsum))
            if any(vessel.resale_value for vessel in site.existing.values()):
                yield Output(f"{table}.{name}.sold", partial(vessels, "sold", len), True)
    for name in plant.products:
        yield _field("products", name, "production")


def _vessels(table: str, site: str, action: str, total: Callable[[Any], float], plan: Any) -> float:
    equipment = getattr(plan, table).get(site)
    return total(getattr(equipment, action).values() if equipment else ())


_BY_KIND = {"multipurpose": _multipurpose, "multiperiod": _multiperiod, "retrofit": _retrofit}
