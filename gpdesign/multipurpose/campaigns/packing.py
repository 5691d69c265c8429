"""Orders of uninterrupted campaigns: when each runs, and a good order found without proof."""

from collections.abc import Sequence

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.comparability import is_comparability, transitive_order
from gpdesign.multipurpose.campaigns.groups import compatibilities

Order = Sequence[int]

FITS = 1 + 5e-9
"""Of the horizon, rounding errors aside."""

_MOST_TRIES, _MOST_WORK = 200, 60_000  # The second is tries times products squared.


def spans(clashes: Bools, order: Order, hours: Floats) -> tuple[Floats, Floats]:
    """Starts and ends, if each product waits for those before it that it clashes with."""
    starts, ends = np.zeros((2, len(hours)))
    for product in order:
        starts[product] = (ends * clashes[product]).max()
        ends[product] = starts[product] + hours[product]
    return starts, ends


def last_end(clashes: Bools, order: Order, hours: Floats) -> float:
    return float(spans(clashes, order, hours)[1].max())


class Chains:
    """The horizon rows of one order, as the engine's separator."""

    def __init__(self, clashes: Bools, order: Order) -> None:
        self._clashes, self.order = clashes, order

    def __call__(self, shares: Floats) -> Floats:
        chain = self.longest(shares)
        return chain[None] if chain @ shares > FITS else np.zeros((0, len(shares)))

    def longest(self, hours: Floats) -> Floats:
        """A row with 1 for each product on the chain that ends last."""
        ends, chain = spans(self._clashes, self.order, hours)[1], np.zeros(len(hours))
        places, may_precede = np.argsort(self.order), np.ones(len(hours), bool)
        while may_precede.any():
            chain[last := np.where(may_precede, ends, -1).argmax()] = 1
            may_precede = self._clashes[last] & (places < places[last])
        return chain

    def precedences(self) -> Bools:
        """For each pair, whether one must end before the other starts."""
        follows = np.zeros_like(self._clashes)
        for place, product in enumerate(self.order):
            before = [each for each in self.order[:place] if self._clashes[product, each]]
            follows[product] = follows[before].any(axis=0)
            follows[product, before] = True
        return np.asarray(follows | follows.T)


def good_order(
    clashes: Bools, hours: Floats, enough: float = 0.0, known: Order | None = None
) -> Order:
    """The best for a comparability graph. Otherwise it tries some, until one ends by `enough`."""
    if not compatibilities(clashes).any():
        return range(len(hours))
    if is_comparability(clashes):
        return transitive_order(clashes)
    rivals, lengths = [np.flatnonzero(row).tolist() for row in clashes], hours.tolist()
    span, best = _packed(rivals, lengths, list(known or np.argsort(-clashes.dot(hours) - hours)))
    draw, count = np.random.default_rng(0), len(hours)
    for _ in range(min(_MOST_TRIES, count**2 // 2, _MOST_WORK // count**2)):
        if span <= enough:
            break
        order = best.copy()
        for old, new in draw.integers(count, size=(3, 2)).tolist():
            order.insert(new, order.pop(old))
        if (tried := _packed(rivals, lengths, order))[0] <= span:
            span, best = tried
    return best


def _packed(
    rivals: list[list[int]], hours: list[float], order: list[int]
) -> tuple[float, list[int]]:
    """The last end and the order, once all are pushed to one end and back (Valls et al., 2005)."""
    for _ in range(3):
        placed: dict[int, tuple[float, float]] = {}
        for product in order:
            start = 0.0
            for begins, ends in sorted(placed[each] for each in rivals[product] if each in placed):
                if start + hours[product] <= begins:
                    break
                start = max(start, ends)
            placed[product] = start, start + hours[product]
        order = sorted(placed, key=lambda product: -placed[product][1])
    return placed[order[0]][1], [int(product) for product in order]
