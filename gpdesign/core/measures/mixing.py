"""Finds bare numbers that look as if they shared the unit of others under the same key.

If one column of size factors is headed L/kg and the measures are L and t, the next column's 4 is
read as 4 L/t, though it stands beside a 3 that became 3,000.
"""

from collections.abc import Iterable, Iterator, Sequence
from statistics import geometric_mean

from gpdesign.core.measures.infer import Given
from gpdesign.core.measures.numbers import Entry

_ALIKE, _APART = 4, 15
"""Factors between typical values: as they are written, and once some are converted."""


def likely_shared(
    converted: Sequence[tuple[Given, float]], bare: Iterable[Entry]
) -> Iterator[Given]:
    """Of numbers from a table, each with its new value, the first of each such unit and key."""
    groups: dict[tuple[str, str], list[tuple[Given, float]]] = {}
    for given, value in converted:
        if given.number.place and value > 0:
            groups.setdefault((given.entry.key, given.number.unit), []).append((given, value))
    groups = {at: group for at, group in groups.items() if group[0][0].number.value != group[0][1]}
    others: dict[str, list[float]] = {key: [] for key, _ in groups}
    for entry in bare if groups else ():
        if entry.key in others and entry.value > 0:
            others[entry.key].append(entry.value)
    for (key, _), group in groups.items():
        if others[key]:
            typical = geometric_mean(others[key])
            written = geometric_mean(given.number.value for given, _ in group) / typical
            read = geometric_mean(value for _, value in group) / typical
            if 1 / _ALIKE < written < _ALIKE and not 1 / _APART < read < _APART:
                yield group[0][0]
