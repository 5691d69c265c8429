"""Mixing inequalities (Günlük and Pochet, 2001), such as for a cycle time over its stages.

Take rows that differ only in their limit and in one discrete column: each says that one continuous
form R is at least a height that depends on the level of its column. Let p_r be 1 if some chosen
row's height reaches h_r and 0 if not, for any heights h_1 > h_2 > ... above a floor that R always
reaches. The first r with p_r = 1 gives R >= h_r, and so

    R >= floor + sum of (h_r - h_(r+1)) p_r,   with the floor for the last h_(r+1).

Each p_r is a step of `levels`, or one less a step. Where steps are chances, the rows alone bound R
by the greatest of the mean heights, and these cuts bound it by the mean of the greatest.
"""

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.engine.program import Program
from gpdesign.engine.relaxation.cuts.levels import Levels
from gpdesign.engine.relaxation.cuts.rows import Cuts, padded, tabled

_BROKEN = 5e-3
_SPARSE = 6  # Rows in a group.
_MOST_AT_ONCE = 200
_NEWS = 0.3
"""The weight of the latest point in the running mean, at which cuts are chosen if they can be."""
_DEEP_ENOUGH = 0.3


class Mixing:
    """In the LP, the steps of `levels` follow the program's own columns."""

    def __init__(self, program: Program, levels: Levels) -> None:
        self.rows, self.groups, self._forms = _groups(program, levels)
        """The rows that the cuts imply, and the group of each."""
        self.count: int = self._forms.shape[0]
        chosen = program.matrix[self.rows][:, levels.columns]
        chosen.eliminate_zeros()
        used, places = np.unique(chosen.indices, return_inverse=True)
        self.levels, self._first_step = levels.take(used), len(program.cost)
        self._form_table = tabled(self._forms)

        values = self.levels.values[places]
        heights = chosen.data[:, None] * values - program.limits[self.rows, None]
        self._floors = np.full(self.count, -np.inf)
        np.maximum.at(self._floors, self.groups, heights.min(axis=1))
        heights -= self._floors[self.groups, None]
        row, level = np.nonzero(self.levels.is_level[places] & (heights > 1e-9))
        order = np.lexsort((-heights[row, level], self.groups[row]))
        row, level = row[order], level[order]
        # A height is reached from its own step on or, where heights fall, until the next step.
        is_rising = chosen.data[row] > 0
        steps = self._first_step + places[row] * values.shape[1] + level + ~is_rising
        self._steps, self._signs, self._heights = (
            padded(self.groups[row], self.count, each)
            for each in (steps, 2.0 * is_rising - 1, heights[row, level])
        )
        self._mean: Floats | None = None

    @property
    def is_dense(self) -> bool:
        """Long cuts make a node many times dearer, which only a large tree repays."""
        return len(self.rows) > _SPARSE * self.count

    def broken_by(self, point: Floats) -> tuple[Cuts, Ints, Floats]:
        """A cut for each group that the LP's point breaks; the groups; and by how much."""
        chances = (self._signs < 0) + self._signs * point[self._steps]
        mean = chances if self._mean is None else self._mean + _NEWS * (chances - self._mean)
        self._mean, base = mean, self._floors + self._forms @ point[: self._first_step]
        drops = _drops(chances, self._heights)
        excess = (drops * chances).sum(axis=1) + base
        worst = np.argsort(-excess, kind="stable")[:_MOST_AT_ONCE]
        groups = worst[excess[worst] > _BROKEN]
        if not len(groups):
            return Cuts.none(), groups, excess[groups]
        # The LP's points zigzag, and cuts at their mean settle it in fewer rounds.
        steadier = _drops(mean[groups], self._heights[groups])
        depths = (steadier * chances[groups]).sum(axis=1) + base[groups]
        drops = np.where((depths > _DEEP_ENOUGH * excess[groups])[:, None], steadier, drops[groups])
        (columns, entries), signs = self._form_table, self._signs[groups]
        cuts = Cuts.of_table(
            np.hstack([columns[groups], self._steps[groups]]),
            np.hstack([entries[groups], drops * signs]),
            -self._floors[groups] - (drops * (signs < 0)).sum(axis=1),
        )
        return cuts, groups, excess[groups]


def _drops(chances: Floats, heights: Floats) -> Floats:
    """Each h_r - h_(r+1) in the deepest cut, which takes the heights likelier than all above."""
    gains = np.maximum.accumulate(chances, axis=1)
    gains[:, 1:] -= gains[:, :-1]
    drops = np.maximum.accumulate((heights * (gains > 1e-6))[:, ::-1], axis=1)[:, ::-1]
    drops[:, :-1] -= drops[:, 1:]
    return drops


def _groups(program: Program, levels: Levels) -> tuple[Ints, Ints, sp.csr_array]:
    """The rows that share a form with another; the group of each; and each group's -R."""
    is_discrete: Bools = np.isin(np.arange(len(program.cost)), levels.columns)
    matrix = program.matrix
    counts = (matrix != 0).astype(np.intp) @ np.column_stack([is_discrete, ~is_discrete])
    is_simple = (counts[:, 0] == 1) & (counts[:, 1] > 0)
    rows = np.flatnonzero(is_simple & ~program.has_terms & ~program.is_equality)
    forms = (matrix[rows] @ sp.diags_array(1.0 * ~is_discrete)).sorted_indices()
    probes = np.random.default_rng(0).random((len(is_discrete), 2))
    # Rising and falling heights stay apart, so that no cut has a step twice.
    keys = (forms @ probes) @ np.array([1, 1j]) + (matrix[rows] @ (1.0 * is_discrete) > 0)
    _, firsts, groups, sizes = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    is_shared = sizes > 1
    is_kept = is_shared[groups]
    return rows[is_kept], (np.cumsum(is_shared) - 1)[groups[is_kept]], forms[firsts[is_shared]]
