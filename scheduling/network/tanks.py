"""Whether stocks fit in shared tanks, each of which holds one material at a time."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

M = TypeVar("M", bound=Hashable)


@dataclass(frozen=True)
class Assignment(Generic[M]):
    holds: dict[int, M]
    """The material in each tank that is in use, by the tank's position."""
    homeless: list[M]
    """The materials of every group of tanks that cannot hold what it is asked to."""


def assign_tanks(
    tanks: Sequence[tuple[float, Collection[M]]], stock: Mapping[M, float]
) -> Assignment[M]:
    """Give tanks, as (capacity, materials), to the stocks. A stock may fill several."""
    usable = {
        material: frozenset(place for place, (_, own) in enumerate(tanks) if material in own)
        for material, amount in stock.items()
        if amount > 0
    }
    result: Assignment[M] = Assignment({}, [])
    for group in _rivals({material: own for material, own in usable.items() if own}):
        # Each set of tanks that can hold the materials so far, with one way to do it.
        ways: dict[frozenset[int], dict[int, M]] = {frozenset(): {}}
        for material in group:
            ways = {
                taken | extra: way | dict.fromkeys(extra, material)
                for taken, way in ways.items()
                for extra in _covers(
                    [(place, tanks[place][0]) for place in sorted(usable[material] - taken)],
                    stock[material],
                )
            }
        if ways:
            result.holds.update(ways[min(ways, key=len)])
        else:
            result.homeless.extend(group)
    return result


def _rivals(usable: Mapping[M, frozenset[int]]) -> list[list[M]]:
    """The materials in groups that have no tank in common."""
    groups: list[tuple[frozenset[int], list[M]]] = []
    for material, own in usable.items():
        touching = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = [member for _, rivals in touching for member in rivals]
        groups.append((own.union(*(places for places, _ in touching)), [*members, material]))
    return [members for _, members in groups]


def _covers(free: list[tuple[int, float]], amount: float) -> list[frozenset[int]]:
    """The sets of free tanks that hold `amount`, with none added once it fits."""
    if amount <= 0:
        return [frozenset()]
    return [
        rest | {place}
        for at, (place, capacity) in enumerate(free)
        for rest in _covers(free[at + 1 :], amount - capacity)
    ]
