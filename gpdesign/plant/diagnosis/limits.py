"""The limits and obstacles that design kinds have in common, for their hooks to use."""

import math
from collections.abc import Iterator, Mapping

from gpdesign.core.dimensions import TIME
from gpdesign.core.problem import Problem
from gpdesign.core.result import Fix
from gpdesign.core.table import figure
from gpdesign.plant.hooks import Limit, Obstacle
from gpdesign.plant.recipes import BatchRecipe
from gpdesign.plant.records import Stage

_FURTHEST = 1000
"""No fix multiplies a limit by more than this."""

_MOST_UNITS = 10_000


def volume_limit(path: str, key: str, where: str, value: float) -> Limit:
    return Limit(path, key, where, float(value), float(value) * _FURTHEST)


def stage_limits(stages: Mapping[str, Stage]) -> Iterator[Limit]:
    for name, stage in stages.items():
        path, where = f"stages.{name}", f"at {name}"
        for key in ("max_units", "max_in_phase"):
            if key == "max_in_phase" or not stage.is_semicontinuous:
                count = getattr(stage, key)
                yield Limit(f"{path}.{key}", key, where, count, min(count * _FURTHEST, _MOST_UNITS))
        if sizes := stage.standard_volumes:
            place = f"{path}.standard_volumes.{sizes.index(max(sizes))}"
            yield volume_limit(place, "a largest standard volume", where, max(sizes))
        else:
            key = f"max_{stage.size_key}"
            yield volume_limit(f"{path}.{key}", key, where, stage.volume_range[1])
        if stage.min_fill:
            yield _lower_limit(path, "min_fill", where, stage.min_fill, _FURTHEST**3)
        if stage.min_fill and stage.min_volume:
            yield _lower_limit(path, "min_volume", where, stage.min_volume)


def batch_limits(products: Mapping[str, BatchRecipe]) -> Iterator[Limit]:
    for name, product in products.items():
        path, where = f"products.{name}", f"for {name}"
        if product.max_batch:
            yield volume_limit(f"{path}.max_batch", "max_batch", where, product.max_batch)
        for key in ("min_batch", "setup_time"):
            if value := getattr(product, key):
                yield _lower_limit(path, key, where, value)


def _lower_limit(path: str, key: str, where: str, value: float, reach: float = _FURTHEST) -> Limit:
    return Limit(f"{path}.{key}", key, where, value, value / reach)


def oversized_batch(name: str, least: float | None, fits: float, vessel: str) -> Iterator[Obstacle]:
    """The obstacle, if a product's min_batch is more than `fits` into the largest `vessel`."""
    if least and least > fits * (1 + 1e-9):
        value = tidy(fits, least)
        yield Obstacle(
            f"The min_batch of {name}, {written(least)}, does not fit {vessel}, which holds "
            f"at most {figure(fits)} of it.",
            Fix(
                description=f"min_batch of at most {written(value)} for {name}",
                changes={f"products.{name}.min_batch": value},
            ),
        )


def decimals(needed: float, current: float) -> int:
    """The places that give five digits of a value, and two of its change from `current`."""
    change = max(abs(needed - current), abs(needed) * 1e-11)
    return -math.floor(math.log10(min(abs(needed) / 1e4, change / 10)))


def tidy(needed: float, current: float) -> float:
    """`needed` as a short number, rounded away from `current` so that it is still enough."""
    places = decimals(needed, current)
    nearest = round(float(needed), places)
    shortfall = needed - nearest if needed > current else nearest - needed
    if shortfall <= 1e-13 * needed:
        return nearest
    return round(nearest + math.copysign(10.0**-places, needed - current), places)


def time_unit(plant: Problem) -> str:
    """What follows a time in a sentence, such as " h"; nothing if the plant names no unit."""
    return f" {plant.measures.unit(TIME)}".rstrip() if plant.measures else ""


def written(value: float) -> str:
    """A value to be copied into a file, so with all its digits."""
    return f"{value:,.14g}"
