"""Whether clashing products can be ordered so that every chain of them is a clique.

A graph with such an order is a comparability graph. If a clashes with b and with c, and b and c do
not clash, then a before b forces a before c. The order exists unless a series of such steps leads
from a before b to b before a (Gilmore and Hoffman, 1964).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpdesign.core.arrays import Bools

Pair = tuple[int, int]

_STARTS_TRIED = 8


def _bit_sets(table: Bools) -> list[int]:
    packed = np.packbits(table, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


class _Forcing:
    """Follows what each "a before b" forces, and never meets a pair twice."""

    def __init__(self, joined: list[int], cheap: list[int]) -> None:
        """Steps that rest on `cheap` pairs are taken first."""
        self._joined, self._cheap = joined, cheap
        self._later, self._earlier = [0] * len(joined), [0] * len(joined)

    def open_pairs(self) -> Iterator[Pair]:
        for a in range(len(self._joined)):
            while others := self._joined[a] & ~self._later[a] & ~self._earlier[a]:
                yield a, next(_members(others))

    def forced_by(self, first: Pair) -> dict[Pair, Pair]:
        """Each pair with the one that forces it. It stops if it comes to the reverse of `first`."""
        causes = {self._met(*first): first}
        level = [first]
        while level:
            for pair in level:
                level += self._steps(pair, causes, is_cheap=True)
            if first[::-1] in causes:
                break
            level = [new for pair in level for new in self._steps(pair, causes, is_cheap=False)]
        return causes

    def _steps(self, pair: Pair, causes: dict[Pair, Pair], is_cheap: bool) -> list[Pair]:
        (a, b), joined = pair, self._joined
        beside_a, beside_b = (self._cheap[k] if is_cheap else ~joined[k] for k in pair)
        found = [self._met(a, c) for c in _members(joined[a] & beside_b & ~self._later[a])]
        found += [self._met(c, b) for c in _members(joined[b] & beside_a & ~self._earlier[b])]
        causes |= dict.fromkeys(found, pair)
        return found

    def _met(self, a: int, b: int) -> Pair:
        self._later[a] |= 1 << b
        self._earlier[b] |= 1 << a
        return a, b


def obstruction(clashes: Bools, settled: Bools) -> list[Pair] | None:
    """Pairs of which one at least must clash too, for the order to exist; None if it does.

    It looks for a list in which all but a few are `settled`.
    """
    joined, cheap = _bit_sets(clashes), _bit_sets(settled)

    def series(forcing: _Forcing, first: Pair) -> list[Pair]:
        causes, found = forcing.forced_by(first), [first[::-1]]
        while found[-1] in causes and found[-1] != first:
            found.append(causes[found[-1]])
        return found

    def resting_on(steps: list[Pair]) -> list[Pair]:
        ends = (sorted({*one} ^ {*other}) for one, other in pairwise(steps))
        return sorted({(a, b) for a, b in ends})

    forcing = _Forcing(joined, cheap)
    for first in forcing.open_pairs():
        if len(steps := series(forcing, first)) > 1:
            starts = steps[1 : -1 : 1 + len(steps) // _STARTS_TRIED]
            others = (series(_Forcing(joined, cheap), start) for start in starts)
            lists = map(resting_on, [steps, *others])
            return min(lists, key=lambda pairs: (sum(not settled[p] for p in pairs), len(pairs)))
    return None


def is_comparability(clashes: Bools) -> bool:
    return obstruction(clashes, np.zeros_like(clashes)) is None


def transitive_order(clashes: Bools) -> list[int]:
    """Of a comparability graph: direct all that one pair forces, remove it, and go on."""
    joined, before = _bit_sets(clashes), [0] * len(clashes)
    forcing = _Forcing(joined, [0] * len(clashes))
    for first in forcing.open_pairs():
        for a, b in forcing.forced_by(first):
            before[b] += 1
            joined[a] &= ~(1 << b)
            joined[b] &= ~(1 << a)
    return sorted(range(len(clashes)), key=before.__getitem__)
