"""The tree, grown in waves: each takes the lowest open nodes a few simplex steps further.

A node's bound comes from `solvers.vertices`, on rows that hold for every solution within its
limits, and its two children cover those. A trial lies within another node, so its bound counts
for nothing: it is there to find a solution, or to show what a branch is worth.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.engine.search.branching import DOWN, UP, Lesson, PseudoCosts
from gpdesign.engine.search.cores import wants_cores
from gpdesign.engine.search.waves.choices import Gaps
from gpdesign.engine.search.waves.model import WaveModel
from gpdesign.solvers.incumbent import Incumbent
from gpdesign.solvers.tree import Tree
from gpdesign.solvers.vertices import Packed, Vertices, climb

_WAVE, _ROUNDINGS, _FEW = 32, 2, 6
_MOST_BYTES = 250e6  # Of open nodes. Past this they are packed; past twice this, taken depth first.
_MOST_WAVES = 200  # For one node; past this, its steps are going round in circles.
# A node that will be split anyway may break its rows by a part of its way to the cutoff.
_PART, _CAREFUL, _ROUGH = 0.1, 3e-4, 7e-3
_CLOSELY = 3e-5  # For a node with nothing left to choose.
_MARGIN = 2e-3  # A row that is broken by this much joins before a solution needs it.
_HOPELESS = 0.1  # What a branch that leaves no point is taken to add to the bound.
_EPS = 1e-7


class Node(NamedTuple):
    bound: float
    vertex: Vertices
    limits: Floats
    lesson: Lesson | None = None
    is_trial: bool = False
    tolerance: float | None = None
    """Set once nothing is left to choose."""
    waves: int = 0
    packed: Packed | None = None
    """Its own vertex, while `vertex` is only the root's."""


class _Step(NamedTuple):
    """A node after a wave."""

    node: Node
    is_solved: bool
    is_stuck: bool


class WaveSearch(ABC):
    """The model's objective counts in `unit`s of the incumbent's."""

    def __init__(
        self,
        model: WaveModel,
        start: Vertices,
        incumbent: Incumbent[Floats],
        unit: float = 1.0,
    ) -> None:
        self.incumbent, self._monitor = incumbent, incumbent.monitor
        self._model, self._choices, self._unit = model, model.choices, unit
        self._costs, self._tree = PseudoCosts(self._choices.count), Tree[Node]()
        self._start = start
        root = Node(-math.inf, start, model.choices.fenced(*model.box))
        self._started = [root]
        """The nodes that go before the tree's, the last first."""
        self._room = _MOST_BYTES / (start.rows.nbytes + start.edges.nbytes)
        self._rounded: set[int] = set()
        self._has_probed, self._lull = False, 0

    @property
    def bound(self) -> float:
        return min([self._tree.bound, *(n.bound for n in self._started if not n.is_trial)])

    def run(self) -> None:
        monitor, threads = self._monitor, self._monitor.options.threads
        with ThreadPoolExecutor(threads) as pool:
            while (self._started or self._tree) and not monitor.stopped():
                waves = self._next_waves(threads if wants_cores(monitor) else 1)
                climbed = (pool.map if len(waves) > 1 else map)(self._climb, waves)
                steps = [step for wave in climbed for step in wave]
                self._branch([step.node for step in steps if self._is_ready(step)])
                self._between_waves()
                monitor.report(*self.incumbent.standing(self.bound))

    def _between_waves(self) -> None:  # noqa: B027
        """A chance to look for solutions in other ways."""

    def _next_waves(self, count: int) -> list[list[Node]]:
        size, monitor = count * _WAVE, self._monitor
        if limit := monitor.options.node_limit:
            # The root waits for its roundings, so that even one node gives a design.
            size = min(size, limit - monitor.nodes if monitor.nodes else len(self._started) or 1)
        self._started, nodes = self._started[:-size], self._started[-size:]
        nodes += [node for _, node in self._tree.take(size - len(nodes))]
        nodes = [node for node in nodes if not self._is_cut_off(node)]
        return [nodes[first : first + _WAVE] for first in range(0, len(nodes), _WAVE)]

    def _is_cut_off(self, node: Node) -> bool:
        if is_cut_off := node.bound >= self.incumbent.cutoff:
            self._close(node)
        return is_cut_off

    def _close(self, node: Node) -> None:
        if not node.is_trial:
            self._tree.close(node.bound)

    def _climb(self, wave: list[Node]) -> list[_Step]:
        """Changes nothing that is shared, so several can run at once."""
        own = [(node.packed and node.packed.unpacked()) or node.vertex for node in wave]
        vertices, cutoff = Vertices.stacked(own), self.incumbent.cutoff
        oracle = self._model.oracle(np.array([node.limits for node in wave]))
        ways = ((cutoff - node.bound) / self._unit for node in wave)
        tolerances = [
            node.tolerance or min(max(_PART * way, _CAREFUL), _ROUGH)
            for node, way in zip(wave, ways, strict=True)
        ]
        goal = cutoff / self._unit + _EPS  # The proof of a bound takes a little off it.
        climbed = climb(vertices, oracle, self._model.box, np.array(tolerances), goal)
        bounds, is_solved, is_stuck = (self._unit * climbed.bounds).tolist(), *climbed[1:]
        return [
            _Step(
                node._replace(
                    bound=max(node.bound, bounds[k]),
                    vertex=vertices.one(k),
                    waves=node.waves + 1,
                    packed=None,
                ),
                is_solved[k],
                is_stuck[k] or node.waves > _MOST_WAVES,
            )
            for k, node in enumerate(wave)
        ]

    def _is_ready(self, step: _Step) -> bool:
        """To be split or settled. Any other node is closed, or goes on in the next wave."""
        node, cutoff = step.node, self.incumbent.cutoff
        is_over = node.bound >= cutoff or step.is_stuck or bool(node.is_trial and node.lesson)
        if node.lesson and (is_over or step.is_solved):
            hopeless = node.lesson.before + _HOPELESS * self._unit
            self._costs.learn(node.lesson, min(node.bound, cutoff, hopeless))
        if is_over:
            self._monitor.nodes += not node.is_trial
            if not self._is_cut_off(node):
                self._give_up(node)
        elif not step.is_solved:
            self._started.append(node)
        return step.is_solved and not is_over

    def _branch(self, nodes: list[Node]) -> None:
        if not nodes:
            return
        points = np.array([node.vertex.points for node in nodes])
        gaps = self._choices.gaps(points, np.array([node.limits for node in nodes]))
        rises = self._costs.rises(gaps.distances, np.ones(self._choices.count))
        scores = np.maximum(rises, _EPS).prod(axis=1) * gaps.is_open * self._choices.priorities
        promise = np.argsort([n.bound for n in nodes] + rises.min(axis=1).sum(axis=1), stable=True)
        has_every_row = self._has_every_row(points[promise[0]])
        roundings = len(self._rounded) + _ROUNDINGS
        for place in promise.tolist():
            node, own = nodes[place], Gaps._make([part[place] for part in gaps])
            if self._is_cut_off(node):
                continue
            if not own.is_open.any():
                if node.tolerance:
                    self._settle(node, own.levels[DOWN], node.tolerance)
                else:
                    self._resume(node, _CLOSELY)
            elif self._has_probed:
                if len(self._rounded) < roundings:
                    self._round(node, own, rises[place, UP] < rises[place, DOWN])
                # Branching twice at once fills a wave that would be nearly empty.
                count = 2 if len(nodes) + len(self._tree) <= _FEW else 1
                best = np.argsort(-scores[place], stable=True)[:count]
                self._split(node, own, best[own.is_open[best]].tolist())
            elif has_every_row:
                self._probe(node, own)
            else:
                self._started.append(node)

    def _has_every_row(self, point: Floats) -> bool:
        """Looks less often, the longer it has found none."""
        self._lull += 1
        if self._lull.bit_count() == 1 and not self._model.has_every_row(point, _MARGIN):
            self._lull = 0
        return self._lull > 0

    def _probe(self, root: Node, gaps: Gaps) -> None:
        """Try both branches on every open choice, for one wave. The root waits its turn."""
        self._has_probed = True
        self._tree.push(root.bound, root)
        for is_up in (gaps.distances[UP] < gaps.distances[DOWN], gaps.is_open):
            self._round(root, gaps, is_up)
        for choice in np.flatnonzero(gaps.is_open).tolist():
            self._started += [n._replace(is_trial=True) for n in self._children(root, gaps, choice)]

    def _children(self, node: Node, gaps: Gaps, choice: int) -> Iterator[Node]:
        for way in (DOWN, UP):
            limits = self._choices.narrowed(
                node.limits, choice, way == UP, gaps.levels[way, choice]
            )
            lesson = Lesson(way, choice, gaps.distances[way, choice], node.bound)
            yield Node(node.bound, node.vertex, limits, lesson, packed=node.packed)

    def _split(self, node: Node, gaps: Gaps, choices: list[int]) -> None:
        self._monitor.nodes += 1
        is_deep = False
        if len(self._tree) < self._room:
            # A copy, or the children would keep their whole wave's arrays alive.
            node = node._replace(vertex=node.vertex.copy())
        else:
            packed = node.vertex.packed()
            node, size = node._replace(vertex=self._start, packed=packed), 2 * packed.entries.nbytes
            is_deep = (len(self._tree) - self._room) * (size + node.limits.nbytes) > _MOST_BYTES
        children = list(self._children(node, gaps, choices[0]))
        for choice in choices[1:]:
            both = (each for child in children for each in self._children(child, gaps, choice))
            children = [each._replace(lesson=None) for each in both]
        for child in children:
            if not is_deep:
                self._tree.push(child.bound, child)
            else:
                self._started.append(child)

    def _round(self, node: Node, gaps: Gaps, is_up: Bools) -> None:
        levels = np.where(is_up & gaps.is_open, gaps.levels[UP], gaps.levels[DOWN])
        if (key := hash(tuple(levels.tolist()))) not in self._rounded:
            self._rounded.add(key)
            limits = self._choices.fixed(node.limits, levels)
            self._started.append(Node(node.bound, node.vertex, limits, is_trial=True))

    def _resume(self, node: Node, tolerance: float) -> None:
        self._started.append(node._replace(lesson=None, tolerance=tolerance))

    def _give_up(self, node: Node) -> None:
        """On a node whose steps have failed. Its bound still holds."""
        self._close(node)

    @abstractmethod
    def _settle(self, node: Node, levels: Floats, tolerance: float) -> None:
        """Close or resume a node that is within its tolerance, with every choice at a level."""
