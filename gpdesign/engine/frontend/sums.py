"""Vectors of sums of terms: what a CVXPY expression becomes while it is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpdesign.core.arrays import Floats, Ints, ragged_positions, totals


@dataclass(slots=True)
class Sums:
    """Element i sums the terms from `starts[i]` to `starts[i + 1]`.

    A term is weight * exp(shift) times its columns, each raised to its power; a power of zero is
    padding. A geometric program keeps every coefficient in `shifts`, where none can overflow.
    Plain arrays, because SciPy's overhead on each operation would outlast a small solve. None
    is changed once it is made.
    """

    weights: Floats
    shifts: Floats
    columns: Ints
    powers: Floats
    starts: Ints

    @staticmethod
    def constants(values: Floats) -> "Sums":
        count = len(values)
        none = np.zeros((count, 0))
        return Sums(values, np.zeros(count), none.astype(np.intp), none, np.arange(count + 1))

    @staticmethod
    def of_logarithms(logs: Floats) -> "Sums":
        """The constants that have these logarithms."""
        count = len(logs)
        none = np.zeros((count, 0))
        return Sums(np.ones(count), logs, none.astype(np.intp), none, np.arange(count + 1))

    @staticmethod
    def of_columns(columns: Ints) -> "Sums":
        ones = np.ones(len(columns))
        return Sums(ones, 0 * ones, columns[:, None], ones[:, None], np.arange(len(ones) + 1))

    @staticmethod
    def joined(parts: Sequence["Sums"]) -> "Sums":
        """The elements of all the parts, one after another."""
        if len(parts) == 1:
            return parts[0]
        shape = sum(len(part.weights) for part in parts), max(p.powers.shape[1] for p in parts)
        columns, powers = np.zeros(shape, np.intp), np.zeros(shape)
        starts, first = [np.zeros(1, np.intp)], 0
        for part in parts:
            count, width = part.powers.shape
            columns[first : first + count, :width] = part.columns
            powers[first : first + count, :width] = part.powers
            starts.append(part.starts[1:] + first)
            first += count
        weights = np.concatenate([part.weights for part in parts])
        shifts = np.concatenate([part.shifts for part in parts])
        return Sums(weights, shifts, columns, powers, np.concatenate(starts))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def counts(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @property
    def owners(self) -> Ints:
        """The element that each term belongs to."""
        return np.arange(len(self)).repeat(self.counts)

    @property
    def is_single(self) -> bool:
        """Whether each element is one term."""
        count = len(self.weights)
        return count == len(self) and (count < 2 or np.count_nonzero(self.counts) == count)

    def take(self, elements: Ints) -> "Sums":
        if self.is_single:
            terms, starts = elements, np.arange(len(elements) + 1)
        else:
            terms, starts = ragged_positions(self.starts[elements], self.counts[elements])
        columns, powers = self.columns.take(terms, axis=0), self.powers.take(terms, axis=0)
        return Sums(self.weights[terms], self.shifts[terms], columns, powers, starts)

    def weighted(self, weights: Floats) -> "Sums":
        """The same terms with other weights."""
        return Sums(weights, self.shifts, self.columns, self.powers, self.starts)

    def added(self, lengths: Ints) -> "Sums":
        """The sums of consecutive runs of elements."""
        edges = np.zeros(len(lengths) + 1, np.intp)
        edges[1:] = lengths.cumsum()
        return Sums(self.weights, self.shifts, self.columns, self.powers, self.starts[edges])

    def times(self, factors: "Sums") -> "Sums":
        """The product, element by element, with single terms."""
        spread = slice(None) if self.is_single else self.owners
        return Sums(
            self.weights * factors.weights[spread],
            self.shifts + factors.shifts[spread],
            np.concatenate([self.columns, factors.columns[spread]], axis=1),
            np.concatenate([self.powers, factors.powers[spread]], axis=1),
            self.starts,
        )

    def raised(self, exponents: Floats | float) -> "Sums":
        """Single terms of weight 1, raised to one power or each to its own."""
        powers = self.powers * np.asarray(exponents).reshape(-1, 1)
        return Sums(self.weights, self.shifts * exponents, self.columns, powers, self.starts)

    def multiplied(self, lengths: Ints) -> "Sums":
        """The products of consecutive runs of single terms of weight 1."""
        runs = np.arange(len(lengths)).repeat(lengths)
        places = np.arange(len(runs)) - (lengths.cumsum() - lengths)[runs]
        shape = len(lengths), int(lengths.max(initial=0)), self.powers.shape[1]
        columns, powers = np.zeros(shape, np.intp), np.zeros(shape)
        columns[runs, places] = self.columns
        powers[runs, places] = self.powers
        flat = shape[0], shape[1] * shape[2]
        return Sums(
            np.ones(shape[0]),
            totals(runs, self.shifts, shape[0]),
            columns.reshape(flat),
            powers.reshape(flat),
            np.arange(shape[0] + 1),
        )
