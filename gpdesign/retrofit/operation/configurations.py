"""The ways to arrange a stage's units in groups."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, islice

from gpdesign.core.errors import Fault, InputError
from gpdesign.retrofit.problem import MAX_VESSELS, Stage
from gpdesign.retrofit.result import notation

MAX_LISTED = 25_000

Grouping = tuple[tuple[int, ...], ...]


class Configuration(tuple[tuple[str, ...], ...]):
    """Groups that take turns, each of units that share a batch. Prints as (u1,u3)+(u2)."""

    __slots__ = ()

    def __str__(self) -> str:
        return notation(self)


def list_configurations(
    units: int | Sequence[str] | Stage,
    *,
    max_groups: int | None = None,
    max_in_phase: int | None = None,
) -> list[Configuration]:
    """Every way to run some of the units in groups: 14 for three units.

    Args:
        units: A count, a list of names, or a `Stage`. A stage brings its own limits, and its list
            leaves out the configurations that mirror another or that another always beats.
        max_groups: The most groups that may take turns.
        max_in_phase: The most units that may share a batch.
    """
    if isinstance(units, Stage):
        given = {"max_groups": max_groups, "max_in_phase": max_in_phase}
        limits = {key: value for key, value in given.items() if value is not None}
        return stage_configurations(Stage.from_dict(units.to_dict() | limits), "")
    if isinstance(units, int):
        if not 1 <= units <= MAX_VESSELS:
            raise InputError([Fault("units", f"must be from 1 to {MAX_VESSELS}, not {units}")])
        units = [f"u{number}" for number in range(1, units + 1)]
    if isinstance(units, str) or len(set(units)) < len(units):
        raise InputError([Fault("units", "must be a count, a stage or a list of distinct names")])
    existing = {name: {"volume": 1} for name in units}
    stage = Stage.from_dict(
        {"existing": existing, "max_groups": max_groups, "max_in_phase": max_in_phase}
    )
    return [_named(grouping, units) for grouping in _listed(stage, "")]


def stage_configurations(stage: Stage, path: str, any_sale: bool = False) -> list[Configuration]:
    """Those that a model of this stage needs. With `any_sale`, it may sell any of like units."""
    names = [*stage.existing, *stage.new_names]
    olds = list(stage.existing.values())
    # Units of one sort can swap places, so only the first few of each sort are ever used.
    sorts = [k if any_sale and old.resale_value else olds.index(old) for k, old in enumerate(olds)]
    sorts += [len(olds)] * stage.max_new_units
    staying = {unit for unit, old in enumerate(olds) if not old.resale_value}
    distinct: dict[object, Grouping] = {}
    for grouping in _listed(stage, path):
        used = {unit for group in grouping for unit in group}
        skips = any(
            unit not in used and later in used and sorts[unit] == sorts[later]
            for unit, later in combinations(range(len(names)), 2)
        )
        has_room = any(len(group) != stage.max_in_phase for group in grouping)
        if not skips and not (has_room and staying - used):
            # New units differ in size, so they mirror one another only as a whole.
            labels = [[sorts[u] if u < len(olds) else u for u in group] for group in grouping]
            distinct.setdefault(tuple(sorted(tuple(sorted(g)) for g in labels)), grouping)
    return [_named(grouping, names) for grouping in distinct.values()]


def _named(grouping: Grouping, names: Sequence[str]) -> Configuration:
    return Configuration(tuple(names[unit] for unit in group) for group in grouping)


def _listed(stage: Stage, path: str) -> list[Grouping]:
    count = len(stage.existing) + stage.max_new_units
    every = _groupings(count, stage.max_groups or count, stage.max_in_phase or count)
    found = list(islice(every, MAX_LISTED + 2))
    if len(found) > MAX_LISTED + 1:
        message = (
            f"{count} units have more than {MAX_LISTED:,} configurations, the most that can be "
            "listed; lower max_new_units, or set max_groups or max_in_phase"
        )
        raise InputError([Fault(path, message)])
    return sorted(filter(None, found), key=lambda each: (len(each), sum(map(len, each)), each))


def _groupings(count: int, most_groups: int, most_in_phase: int) -> Iterator[Grouping]:
    """The last unit stays idle, joins a group or starts one. The empty grouping is included."""
    if not count:
        yield ()
        return
    unit = count - 1
    for groups in _groupings(unit, most_groups, most_in_phase):
        yield groups
        for place, group in enumerate(groups):
            if len(group) < most_in_phase:
                yield (*groups[:place], (*group, unit), *groups[place + 1 :])
        if len(groups) < most_groups:
            yield (*groups, (unit,))


@cache
def best_groupings(count: int, groups: int, most_in_phase: int) -> tuple[Grouping, ...]:
    """Of the ways to make so many groups, those that can have the largest smallest group.

    Units are numbered from the largest down, which is all that is known of their volumes.
    """
    if count > groups * most_in_phase:
        return best_groupings(groups * most_in_phase, groups, most_in_phase)
    if groups == 1:
        return ((tuple(range(count)),),)
    if groups == count:
        return (tuple((unit,) for unit in range(count)),)
    candidates = []
    fewest = max(count - (groups - 1) * most_in_phase, 1)
    for size in range(fewest, min(most_in_phase, count - groups + 1) + 1):
        for mates in combinations(range(1, count), size - 1):
            rest = [unit for unit in range(1, count) if unit not in mates]
            for others in best_groupings(len(rest), groups - 1, most_in_phase):
                renumbered = (tuple(rest[unit] for unit in group) for group in others)
                candidates.append(((0, *mates), *renumbered))
    return _unbeaten(candidates, count)


def _unbeaten(candidates: Sequence[Grouping], count: int) -> tuple[Grouping, ...]:
    """One grouping beats another if each of its groups is surely as large as one of the other's."""
    covers: dict[int, Grouping] = {}
    for grouping in candidates:
        cover = 0
        for group in grouping:
            cover |= _as_large_as(group, count)
        covers.setdefault(cover, grouping)
    kept: list[int] = []
    for cover in sorted(covers, key=int.bit_count):
        if not any(better & cover == better for better in kept):
            kept.append(cover)
    return tuple(covers[cover] for cover in kept)


@cache
def _as_large_as(group: tuple[int, ...], count: int) -> int:
    """A bit for each set of units that is surely as large as this group."""
    bits = 1 << sum(1 << unit for unit in group)
    for unit in range(count):
        if unit not in group:
            # It takes the place of the next smaller unit, or else joins.
            larger = {*group, unit} - {unit + 1}
            bits |= _as_large_as(tuple(sorted(larger)), count)
    return bits
