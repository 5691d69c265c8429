"""The rules of a batch plant in plain Python, for the checks. They share nothing with a model."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, Protocol

from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE, at_least, at_most
from gpdesign.plant.recipes import BatchRecipe
from gpdesign.plant.records import Stage, Tank


class Vessels(Protocol):
    """What a result says of one unit of a stage. `size` is its volume or, if it has one, rate."""

    @property
    def size(self) -> float: ...
    @property
    def rate(self) -> float | None: ...
    @property
    def in_phase(self) -> float: ...


def is_size(value: float) -> bool:
    return 1e-30 < value < 1e30


def vessel_faults(path: str, stage: Stage, sized: Vessels, relaxed: bool) -> Iterator[Fault]:
    yield from whole_faults(f"{path}.in_phase", [sized.in_phase], relaxed)
    yield from at_least(f"{path}.in_phase", sized.in_phase, 1, "one vessel")
    yield from at_most(f"{path}.in_phase", sized.in_phase, stage.max_in_phase, "max_in_phase")
    path, size = f"{path}.{stage.size_key}", sized.size
    if stage.is_semicontinuous != (sized.rate is not None):
        yield Fault(path, "is missing from the result")
    elif stage.standard_volumes is None:
        yield from at_least(path, size, stage.volume_range[0], f"min_{stage.size_key}")
        yield from at_most(path, size, stage.volume_range[1], f"max_{stage.size_key}")
    elif all(abs(size - offered) > RELATIVE * offered for offered in stage.standard_volumes):
        yield Fault(path, f"{size:.10g} is not one of the standard_volumes")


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
    return vessels.size * vessels.in_phase / size_factor


def fill_faults(path: str, name: str, stage: Stage, batch: float, fits: float) -> Iterator[Fault]:
    """The fault, if a batch is too small a part of what `fits` into the stage of this name."""
    if stage.min_fill:
        yield from at_least(path, batch, stage.min_fill * fits, f"the min_fill of {name}")


def count_faults(path: str, count: float, batch: float, amount: float) -> Iterator[Fault]:
    """Faults unless this is a whole number of batches that make the amount."""
    yield from whole_faults(path, [count], relaxed=False)
    yield from at_least(path, count, amount / batch, "what the demand needs")


class Timing(NamedTuple):
    hours_per_unit: float
    """The cycle time over the batch size."""
    passage: float
    """One batch's time through the plant."""


def timing(
    product: BatchRecipe,
    times: Mapping[str, float],
    stages: Mapping[str, Stage],
    vessels: Mapping[str, Vessels],
    units: Mapping[str, float],
    batches: Mapping[str, float],
) -> Timing:
    """Follows a batch along its route. `times` and `batches` go by the vessels on it."""
    route = [name for name in stages if name in times or name in product.duty_factor]
    # For a unit of product, the time of the train before each vessel and after the last.
    trains, visited = [0.0], list[str]()
    for is_vessel, names in groupby(route, times.__contains__):
        if is_vessel:
            visited += names
            trains += [0.0] * (len(visited) + 1 - len(trains))
        else:
            trains[-1] = max(1 / batch_held(vessels[n], product.duty_factor[n]) for n in names)
    slowest, passage = max(trains), trains[-1] * batches[visited[-1]]
    for name, filling, emptying in zip(visited, trains, trains[1:], strict=False):
        batch, time = batches[name], times[name]
        if growth := product.variable_time.get(name):
            time += growth * (batch / vessels[name].in_phase) ** (stages[name].time_exponent or 1)
        slowest = max(slowest, (filling + time / batch + emptying) / units[name])
        passage += filling * batch + time
    return Timing(slowest, passage)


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
