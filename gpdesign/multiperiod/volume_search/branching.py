"""The children of the nodes that `plans` could not close.

A node's bound is a constant plus the least of some prices plus a load. A plant that beats the
cutoff keeps that sum under a budget, so for any other load R and any r > 0

    R >= (least of (prices + load + r R) - budget) / r,

and likewise from above for r < 0. This bounds how far each period's load strays from its multiple
of the reference load. So slicing that one load makes every period's chord tight at once.
"""

import math
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.volume_search.duals import ROUNDING_IN_SUMS, separated
from gpdesign.multiperiod.volume_search.nodes import Nodes
from gpdesign.multiperiod.volume_search.space import ROUNDING, TINY, Space, VolumeBoxes

_EXPLAINS = 0.1
"""Branching must be able to win this part of what a bound lacks."""
_NARROWER = 0.8
_ALL_SLICES, _MOST_SLICES = 24, 6
_REACHES = np.array([[0.4, 1.0, 2.5], [-0.4, -1.0, -2.5]])
"""The values of r that are tried, beside an estimate of the best."""
_GIVE = 0.1
"""Roughly how far the logarithm of a slowness moves, as that of its weight does."""


class Relaxed(NamedTuple):
    """What each node's relaxation showed. Tables by period have those that earn."""

    logs: Floats
    shares: Floats
    sizes: Floats
    weights: Floats
    budgets: Floats
    lacks: Floats
    """From the bound to the cutoff."""
    mixes: Floats
    floors: Floats
    """By period, the least load of a plant that beats the cutoff."""
    knees: Floats
    price_errors: Floats
    """By stage, how far the true price at `logs` is above the relaxed one."""
    profit_errors: Floats

    def take(self, rows: Bools) -> "Relaxed":
        return Relaxed(*(each[rows] for each in self))


def children(space: Space, nodes: Nodes, relaxed: Relaxed) -> tuple[float, list[Nodes]]:
    """The least bound of the nodes whose solve failed; and the children of the others."""
    prices, profits = relaxed.price_errors, relaxed.profit_errors.sum(axis=1)
    needed = _EXPLAINS * relaxed.lacks
    by_price = (prices.max(axis=1) > profits) & (prices.sum(axis=1) > needed)
    by_profit = ~by_price & (profits > needed)
    found = []
    if len(parents := np.flatnonzero(by_price)):
        stages = prices[parents].argmax(axis=1)
        halves = space.halved(nodes.boxes.take(parents), stages, relaxed.logs[parents, stages])
        found.append(nodes.take(parents.repeat(2))._replace(lower=halves.lower, upper=halves.upper))
    if by_profit.any():
        found += _by_loads(space, nodes.take(by_profit), relaxed.take(by_profit))
    return float(nodes.bounds[~by_price & ~by_profit].min(initial=math.inf)), found


def _by_loads(space: Space, nodes: Nodes, relaxed: Relaxed) -> list[Nodes]:
    """Slices of the reference load if they narrow the worst period's range; else its halves."""
    slowness = space.slowness(relaxed.logs)
    loads = np.vecdot(relaxed.mixes, slowness[:, None])
    multiples = loads / (slowness @ space.mix)[:, None]
    short, over = strays(space, nodes.boxes, relaxed, multiples)
    least, lower, upper = np.maximum(nodes.least, relaxed.floors), *map(np.copy, nodes.boxes)
    ends = ((least - over) / multiples).max(axis=1), ((nodes.most - short) / multiples).min(axis=1)
    low, high = (np.log(np.maximum(end, TINY)) for end in ends)
    lower[:, -1] = np.fmax(lower[:, -1], low - ROUNDING)
    upper[:, -1] = np.maximum(np.fmin(upper[:, -1], high + ROUNDING), lower[:, -1])
    worst = np.arange(len(loads)), relaxed.profit_errors.argmax(axis=1)
    half = (np.exp(upper[:, -1]) - np.exp(lower[:, -1])) / 2
    narrower = multiples[worst] * half + (over - short)[worst]
    is_sliced = narrower < _NARROWER * (nodes.most - nodes.least)[worst]

    def within(parents: Ints, boxes: VolumeBoxes) -> Nodes:
        low, high = (multiples[parents] * np.exp(ends[:, -1:]) for ends in boxes)
        low = np.fmax(least[parents], low + short[parents])
        high = np.fmin(nodes.most[parents], high + over[parents])
        return Nodes(nodes.plans[parents], *boxes, low, high, nodes.bounds[parents])

    boxes, found = VolumeBoxes(lower, upper), []
    if len(parents := np.flatnonzero(is_sliced)):
        count = min(max(_ALL_SLICES // len(parents), 2), _MOST_SLICES)
        found.append(within(parents.repeat(count), boxes.take(parents).sliced(count)))
    if len(parents := np.flatnonzero(~is_sliced)):
        halves = within(parents.repeat(2), boxes.take(parents.repeat(2)))
        cuts = (loads[worst] + (relaxed.knees + nodes.most)[worst] / 2)[parents] / 2
        below, periods = 2 * np.arange(len(parents)), worst[1][parents]
        halves.most[below, periods] = np.minimum(halves.most[below, periods], cuts)
        halves.least[below + 1, periods] = np.maximum(halves.least[below + 1, periods], cuts)
        found.append(halves)
    return found


def strays(
    space: Space, boxes: VolumeBoxes, relaxed: Relaxed, multiples: Floats
) -> tuple[Floats, Floats]:
    """The least and the most of each load, less its multiple of the reference load."""
    slowness, weights = space.slowness(relaxed.logs)[:, None], relaxed.weights[:, None]
    rest, flows = relaxed.mixes - multiples[:, :, None] * space.mix, weights * slowness
    flows += 1e-3 * flows.mean(axis=2, keepdims=True) + TINY
    give = _GIVE * ((rest * slowness) ** 2 / flows).sum(axis=2) + TINY
    budgets = relaxed.budgets[:, None]
    estimates = np.minimum(np.sqrt(relaxed.lacks[:, None] / give), 1e3 * np.abs(budgets) + TINY)
    tried = estimates[:, None, None] * _REACHES[:, :, None]
    moved = weights[:, None, None] + tried[..., None] * rest[:, None, None]
    moved = moved.reshape(len(rest), -1, len(space.mix)).swapaxes(1, 2)
    least = separated(space, boxes, relaxed.shares).least(relaxed.sizes[:, :, None], moved)
    gains = (least - budgets - ROUNDING_IN_SUMS * np.abs(budgets)).reshape(tried.shape)
    ends = gains / tried
    return ends[:, 0].max(axis=1) - ROUNDING, ends[:, 1].min(axis=1) + ROUNDING
