"""How to read the atoms that mean the same in geometric and in convex models."""

from itertools import accumulate
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Ints
from gpdesign.engine.frontend.reader import Reader, Rule, positions
from gpdesign.engine.frontend.sums import Sums
from gpdesign.solvers.entries import nonzeros


def runs_along_axis(atom: Any) -> tuple[Ints, Ints]:
    """The positions in an atom's argument, in runs that each reduce to one of its elements."""
    places, axis = positions(atom.args[0]), getattr(atom, "axis", None)
    if axis is not None:
        axes = np.atleast_1d(axis).tolist()
        places = np.moveaxis(places, axes, list(range(-len(axes), 0)))
    return places.ravel(), np.full(atom.size, places.size // atom.size)


def _rearranged(reader: Reader, atom: Any) -> Sums:
    # Running the atom on position numbers shows where each element goes; 0 is an element of none.
    firsts = accumulate((argument.size for argument in atom.args), initial=1)
    numbered = [positions(arg) + first for arg, first in zip(atom.args, firsts, strict=False)]
    order = np.asarray(atom.numeric(numbered)).astype(np.intp).ravel()
    elements = Sums.joined([reader.read(argument) for argument in atom.args])
    if np.count_nonzero(order) == len(order):
        return elements.take(order - 1)
    return elements.take(order[order > 0] - 1).added((order > 0).astype(np.intp))


def _add(reader: Reader, atom: Any) -> Sums:
    return reader.added(reader.read(argument, atom.shape) for argument in atom.args)


def total(reader: Reader, atom: Any) -> Sums:
    order, lengths = runs_along_axis(atom)
    return reader.read(atom.args[0]).take(order).added(lengths)


def _trace(reader: Reader, atom: Any) -> Sums:
    diagonals = np.diagonal(positions(atom.args[0]), axis1=-2, axis2=-1)
    lengths = np.full(atom.size, diagonals.shape[-1])
    return reader.read(atom.args[0]).take(diagonals.ravel()).added(lengths)


def _multiply(reader: Reader, atom: Any) -> Sums:
    return reader.product(*(reader.read(argument, atom.shape) for argument in atom.args))


def matrix_product(reader: Reader, left: Sums, right: Sums, firsts: Ints, seconds: Ints) -> Sums:
    """`firsts` and `seconds` lay out the two sides' elements as matrices, or stacks of them."""
    firsts, seconds = np.broadcast_arrays(
        firsts[..., :, None, :], seconds.swapaxes(-1, -2)[..., None, :, :]
    )
    products = reader.product(left.take(firsts.ravel()), right.take(seconds.ravel()))
    inner = firsts.shape[-1]
    return products.added(np.full(firsts.size // inner, inner))


def _matmul(reader: Reader, atom: Any) -> Sums:
    left, right = atom.args
    if not left.shape or not right.shape:
        return _multiply(reader, atom)
    inner = left.shape[-1]
    if isinstance(left, cp.Constant) and max(left.ndim, right.ndim) <= 2 and left.is_real():
        # Only the entries that are there, so that a large sparse matrix stays cheap.
        entries, columns = nonzeros(left.value, inner), right.size // inner
        targets = (entries.rows[:, None] * columns + np.arange(columns)).ravel()
        sources = (entries.columns[:, None] * columns + np.arange(columns)).ravel()
        order = targets.argsort(kind="stable")
        factors = reader.numbers(entries.values.repeat(columns)[order])
        products = reader.product(factors, reader.read(right).take(sources[order]))
        return products.added(np.bincount(targets, minlength=atom.size))
    firsts = np.atleast_2d(positions(left))
    seconds = positions(right) if right.ndim > 1 else positions(right)[:, None]
    return matrix_product(reader, reader.read(left), reader.read(right), firsts, seconds)


def _extreme(largest: bool, along_axis: bool) -> Rule:
    # CVXPY's own rules put a maximum only where a bound from above is safe, and the reverse.
    def rule(reader: Reader, atom: Any) -> Sums:
        bound = reader.fresh(atom.size)
        if along_axis:
            order, lengths = runs_along_axis(atom)
            spread = bound.take(np.repeat(np.arange(atom.size), lengths))
            pairs = [(reader.read(atom.args[0]).take(order), spread)]
        else:
            pairs = [(reader.read(argument, atom.shape), bound) for argument in atom.args]
        for inner, outer in pairs:
            reader.at_most(*((inner, outer) if largest else (outer, inner)))
        return bound

    return rule


largest = _extreme(largest=True, along_axis=True)

REARRANGING = (
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_mat", "diag_vec", "upper_tri"),
    *("Wrap", "nonneg_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "hermitian_wrap"),
)
COMMON: dict[str, Rule] = {
    **dict.fromkeys(REARRANGING, _rearranged),
    "AddExpression": _add,
    "Sum": total,
    "Trace": _trace,
    "multiply": _multiply,
    "MulExpression": _matmul,
    "max": largest,
    "min": _extreme(largest=False, along_axis=True),
    "maximum": _extreme(largest=True, along_axis=False),
    "minimum": _extreme(largest=False, along_axis=False),
}
