"""The linear algebra of `sizing`, for many programs side by side.

The columns are v by stage, then u by line. A program's own rows, in u alone, come first. Then come
those that all share: S_ij v_j - u_i for each line and stage, -u, -v and v.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats

_DENSE = 30_000
_DAMPING = 1 + 1e-14

Newton = Callable[[Floats], tuple[Floats, Floats]]
"""From each row's excess, the moves of the point and of the multipliers.

They make the Lagrangian level, with a multiplier moving by stiffness * (its row's move + excess).
"""
_Solve = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Rows:
    def __init__(self, factors: Floats) -> None:
        self._factors = factors
        self._lines, self._stages = lines, stages = factors.shape
        v, u, kinks = np.arange(stages), stages + np.arange(lines), np.arange(factors.size)
        rows = np.concatenate([kinks, np.arange(factors.size + lines + 2 * stages)])
        columns = np.concatenate([np.tile(v, lines), u.repeat(stages), u, v, v])
        entries = np.concatenate([factors.ravel(), -np.ones(len(rows) - factors.size)])
        entries[-stages:] = 1
        shape = rows[-1] + 1, stages + lines
        if shape[0] * shape[1] > _DENSE:
            self._shared = sp.csr_array((entries, (rows, columns)), shape)
        else:
            self._shared = np.zeros(shape)
            self._shared[rows, columns] = entries
        self._across, self._squares = self._shared.T, self._shared**2

    def times(self, own: Floats, point: Floats) -> Floats:
        loads = (own @ point[:, self._stages :, None])[:, :, 0]
        return np.concatenate([loads, point @ self._across], axis=1)

    def newton(
        self, own: Floats, duals: Floats, stiffness: Floats, slopes: Floats, bends: Floats
    ) -> Newton:
        """For a cost with these `slopes` downwards and `bends` in v."""
        (count, first, lines), stages = own.shape, self._stages
        own_stiffness, stiffness = stiffness[:, :first], stiffness[:, first:]
        kinks = stiffness[:, : lines * stages].reshape(count, lines, stages) * -self._factors
        diagonal = stiffness @ self._squares * _DAMPING
        diagonal[:, :stages] += bends
        solve = (_without_lines if first < lines else _whole)(kinks, own, own_stiffness, diagonal)
        pull = -(duals[:, first:] @ self._shared)
        pull[:, :stages] += slopes
        pull[:, stages:] -= (duals[:, None, :first] @ own)[:, 0]

        def moves(excess: Floats) -> tuple[Floats, Floats]:
            others = excess[:, first:]
            move, of_own = solve(pull - (stiffness * others) @ self._shared, excess[:, :first])
            return move, np.concatenate(
                [of_own, stiffness * (move @ self._across + others)], axis=1
            )

        return moves


def _whole(kinks: Floats, own: Floats, stiffness: Floats, diagonal: Floats) -> _Solve:
    count, lines, stages = kinks.shape
    weighted = (own * stiffness[:, :, None]).swapaxes(1, 2)
    matrix = np.zeros((count, stages + lines, stages + lines))
    matrix[:, stages:, :stages], matrix[:, :stages, stages:] = kinks, kinks.swapaxes(1, 2)
    matrix[:, stages:, stages:] = weighted @ own
    _diagonal(matrix)[:] = _diagonal(matrix) * _DAMPING + diagonal

    def solve(push: Floats, excess: Floats) -> tuple[Floats, Floats]:
        push[:, stages:] -= (weighted @ excess[:, :, None])[:, :, 0]
        move = np.asarray(np.linalg.solve(matrix, push[:, :, None]), float)
        return move[:, :, 0], stiffness * ((own @ move[:, stages:])[:, :, 0] + excess)

    return solve


def _without_lines(kinks: Floats, own: Floats, stiffness: Floats, diagonal: Floats) -> _Solve:
    """With fewer own rows than lines, their multipliers make a smaller system than u does."""
    stages = kinks.shape[2]
    links, of_lines = np.concatenate([kinks, own.swapaxes(1, 2)], axis=2), diagonal[:, stages:]
    scaled = links / of_lines[:, :, None]
    matrix = scaled.swapaxes(1, 2) @ links
    _diagonal(matrix)[:] += np.concatenate([-diagonal[:, :stages], 1 / stiffness], axis=1)

    def solve(push: Floats, excess: Floats) -> tuple[Floats, Floats]:
        right = np.concatenate([-push[:, :stages], excess], axis=1)
        right += (push[:, None, stages:] @ scaled)[:, 0]
        kept = np.linalg.solve(matrix, right[:, :, None])
        of_u = push[:, stages:] / of_lines - (scaled @ kept)[:, :, 0]
        return np.concatenate([kept[:, :stages, 0], of_u], axis=1), kept[:, stages:, 0]

    return solve


def _diagonal(matrices: Floats) -> Floats:
    """A view."""
    return matrices.reshape(len(matrices), -1)[:, :: matrices.shape[1] + 1]
