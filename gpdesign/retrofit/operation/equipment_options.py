"""What a stage or a tank position may become, and the batches that it could then hold."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, islice, pairwise
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.retrofit.operation.configurations import Grouping, best_groupings
from gpdesign.retrofit.problem import RetrofitPlant, Site, Stage, Vessel

MAX_GROUPED = 10
MAX_LINEUPS = 20_000
_CHUNK = 1 << 20  # Numbers in one intermediate array.

Owned = Mapping[str, float]
"""The volumes of a site's vessels, kept and bought, by name."""


class Lineup(NamedTuple):
    """Vessels from the largest down, with the range of each one's volume."""

    names: tuple[str, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    base_cost: float
    """With `volume_cost` on every vessel's volume, old ones too, this makes the net cost."""


class Place:
    """A site in numbers. Its capacities are the largest volume that 1, 2, ... groups all have.

    A tank position has two: the volume of its tanks, and an infinite one for the bypass.
    """

    def __init__(self, path: str, name: str, site: Site) -> None:
        self.path, self.name, self.site = path, name, site
        self.names = [*site.existing, *site.new_names]
        self.is_tank = not isinstance(site, Stage)
        self.volume_cost = (site.volume_cost or 0.0) if site.most_new else 0.0
        self.slots = count = max(len(site.existing) + site.most_new, 1)
        most_groups, in_phase = 1, count
        if isinstance(site, Stage):
            most_groups = min(site.max_groups or count, count)
            in_phase = min(site.max_in_phase or count, count)
        if min(most_groups, in_phase) > 1 and min(count, most_groups * in_phase) > MAX_GROUPED:
            message = (
                f"could run {min(count, most_groups * in_phase)} units at once; the limit is "
                f"{MAX_GROUPED} where they may work both in and out of phase. Lower "
                "max_new_units, or set max_groups and max_in_phase"
            )
            raise InputError([Fault(path, message)])
        self.groupings = [best_groupings(count, m + 1, in_phase) for m in range(most_groups)]
        self.width = most_groups + self.is_tank
        groups = sorted({group for listed in self.groupings for each in listed for group in each})
        numbers = {group: at for at, group in enumerate(groups)}
        self._members = np.array(
            [[slot in group for slot in range(count)] for group in groups], float
        )
        self._groups = [
            np.array([[numbers[group] for group in grouping] for grouping in listed]).T
            for listed in self.groupings
        ]
        self._step = max(_CHUNK // max(groups.size for groups in self._groups), 1)

    def holdings(self, column: int, volumes: Floats) -> Floats:
        """The smallest group of each grouping. `volumes` has the slots down, largest first."""
        return np.asarray((self._members @ volumes)[self._groups[column]].min(axis=0))

    def capacities(self, volumes: Floats) -> Floats:
        """Capacities down, for each column of volumes."""
        found = np.full((self.width, volumes.shape[1]), np.inf)
        for at in range(0, volumes.shape[1], self._step):
            part = slice(at, at + self._step)
            sums = self._members @ volumes[:, part]
            for column, groups in enumerate(self._groups):
                held = sums[groups[0]] if len(groups) == 1 else sums[groups].min(axis=0)
                found[column, part] = held[0] if len(held) == 1 else held.max(axis=0)
        return found

    def volumes(self, owned: Owned) -> Floats:
        """The slots' volumes when these vessels are owned."""
        return np.array([*sorted(owned.values(), reverse=True), *[0.0] * (self.slots - len(owned))])

    def best_grouping(self, column: int, volumes: Floats) -> Grouping:
        return self.groupings[column][int(self.holdings(column, volumes).argmax())]

    def as_it_is(self) -> Owned:
        return {name: old.volume for name, old in self.site.existing.items()}

    def largest(self) -> Owned:
        return {**self.as_it_is(), **dict.fromkeys(self.site.new_names, self.site.volume_range[1])}

    def net_cost(self, owned: Owned) -> float:
        olds = self.site.existing
        bought = sum(self.site.price(volume) for name, volume in owned.items() if name not in olds)
        return bought - sum(old.resale_value for name, old in olds.items() if name not in owned)

    def lineups(self, every: bool = False) -> Iterator[Lineup]:
        """The choices of what to keep and how many to buy, with their order by volume.

        Unless `every` one is wanted, those are left out that another beats, as it holds more for
        no more money. That is safe under a budget, but not under any rule whatever.
        """
        olds = self.site.existing
        order = sorted(olds, key=lambda name: (-olds[name].volume, olds[name].resale_value))
        sizes = self._sizes(every)
        for kept in _worth_keeping(order, olds, every):
            yield from self._purchases(kept, sizes)

    def _sizes(self, every: bool) -> list[tuple[float, float]]:
        """The ranges of a new vessel, largest first."""
        least, most = self.site.volume_range
        if not every and not self.volume_cost:
            return [(most, most)]
        sizes = sorted(set(self.site.standard_volumes or ()), reverse=True)
        return [(size, size) for size in sizes] or [(least, most)]

    def _purchases(
        self, kept: Sequence[str], sizes: Sequence[tuple[float, float]]
    ) -> Iterator[Lineup]:
        site, new_names = self.site, self.site.new_names
        owned = {name: site.existing[name].volume for name in kept}
        base = self.net_cost(owned) - self.volume_cost * sum(owned.values())
        cuts = [] if self.is_tank else sorted(set(owned.values()), reverse=True)
        spans = [
            (low, high)
            for least, most in sizes
            for high, low in pairwise([most, *(cut for cut in cuts if least < cut < most), least])
        ]
        olds = [(name, volume, volume) for name, volume in owned.items()]
        for count in range(0 if kept or self.is_tank else 1, site.most_new + 1):
            for chosen in combinations_with_replacement(spans, count):
                news = [(name, *span) for name, span in zip(new_names, chosen, strict=False)]
                vessels = sorted(olds + news, key=lambda vessel: -vessel[1] - vessel[2])
                names, low, high = zip(*vessels, strict=True) if vessels else ((), (), ())
                padding = (0.0,) * (self.slots - len(names))
                fixed = count * (site.fixed_cost or 0.0)
                yield Lineup(names, low + padding, high + padding, base + fixed)


def _worth_keeping(
    names: Sequence[str], olds: Mapping[str, Vessel], every: bool, cheapest_sold: float = math.inf
) -> Iterator[tuple[str, ...]]:
    """`names` go from the largest down. None is kept if a larger one is sold for no more."""
    if not names:
        yield ()
        return
    value = olds[names[0]].resale_value
    if every or value < cheapest_sold:
        for rest in _worth_keeping(names[1:], olds, every, cheapest_sold):
            yield (names[0], *rest)
    if value:
        yield from _worth_keeping(names[1:], olds, every, min(value, cheapest_sold))


def places_of(plant: RetrofitPlant) -> list[Place]:
    """The stages and tank positions, in the order that a batch meets them."""
    places = []
    for name, stage in plant.stages.items():
        places.append(Place(f"stages.{name}", name, stage))
        if name in plant.storage:
            places.append(Place(f"storage.{name}", name, plant.storage[name]))
    return places


def lineups_of(places: Sequence[Place], every: bool = False) -> list[list[Lineup]]:
    found: list[list[Lineup]] = []
    for place in places:
        found.append(list(islice(place.lineups(every), MAX_LINEUPS + 1)))
        if sum(map(len, found)) > MAX_LINEUPS:
            message = (
                f"the plant has more than {MAX_LINEUPS:,} ways to keep, sell and buy, which is the "
                "limit; lower max_new_units, list fewer standard_volumes, or give fewer vessels a "
                "resale_value"
            )
            worst = max(range(len(found)), key=lambda at: len(found[at]))
            raise InputError([Fault(places[worst].path, message)])
    return found
