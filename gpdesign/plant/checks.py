"""The rules of a batch plant in plain Python, for the checks. They share nothing with a model."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE, at_least, at_most
from gpdesign.plant.recipes import BatchRecipe
from gpdesign.plant.records import Stage, Tank


class Vessels(Protocol):
    """What a result says of the vessels that make up one unit of a stage."""

    @property
    def volume(self) -> float: ...
    @property
    def in_phase(self) -> float: ...


def is_size(value: float) -> bool:
    return 1e-30 < value < 1e30


def vessel_faults(path: str, stage: Stage, sized: Vessels, relaxed: bool) -> Iterator[Fault]:
    yield from whole_faults(f"{path}.in_phase", [sized.in_phase], relaxed)
    yield from at_least(f"{path}.in_phase", sized.in_phase, 1, "one vessel")
    yield from at_most(f"{path}.in_phase", sized.in_phase, stage.max_in_phase, "max_in_phase")
    if stage.standard_volumes is None:
        yield from volume_faults(f"{path}.volume", sized.volume, *stage.volume_range)
    elif all(abs(sized.volume - size) > RELATIVE * size for size in stage.standard_volumes):
        yield Fault(f"{path}.volume", f"{sized.volume:.10g} is not one of the standard_volumes")


def whole_faults(path: str, counts: Iterable[float], relaxed: bool) -> Iterator[Fault]:
    for count in () if relaxed else sorted(set(counts)):
        if count != round(count):
            yield Fault(path, f"{count} is not a whole number")


def volume_faults(path: str, volume: float, least: float, most: float) -> Iterator[Fault]:
    yield from at_least(path, volume, least, "min_volume")
    yield from at_most(path, volume, most, "max_volume")


def batch_limit_faults(path: str, product: BatchRecipe, sizes: Iterable[float]) -> Iterator[Fault]:
    smallest, *_, largest = sorted([*sizes] * 2)
    yield from at_least(path, smallest, product.min_batch or 0, "min_batch")
    yield from at_most(path, largest, product.max_batch or largest, "max_batch")


def batch_held(vessels: Vessels, size_factor: float) -> float:
    """The largest batch that one unit takes."""
    return vessels.volume * vessels.in_phase / size_factor


def stage_rates(
    times: Mapping[str, float], units: Mapping[str, float], batches: Mapping[str, float]
) -> dict[str, float]:
    """By stage, how much of a product it passes in an hour. The slowest sets the cycle time."""
    return {stage: units[stage] * batches[stage] / time for stage, time in times.items()}


def vessel_price(vessel: Stage | Tank, volume: float) -> float:
    """Of one vessel or, by its rate, of one semicontinuous unit."""
    if isinstance(vessel, Tank):
        return float(vessel.cost_coefficient * volume**vessel.cost_exponent)
    if vessel.standard_prices:
        offers = zip(vessel.standard_volumes or (), vessel.standard_prices, strict=True)
        price = min(offers, key=lambda offer: abs(offer[0] - volume))[1]
    else:
        price = (vessel.cost_coefficient or 0) * volume ** (vessel.cost_exponent or 0)
    return price + (vessel.fixed_cost or 0)
