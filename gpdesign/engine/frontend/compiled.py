"""A compiled problem: its structure, which gives a `Program` for any parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.core.errors import ModelError
from gpdesign.engine.domains import Domains
from gpdesign.engine.frontend.builder import ProgramBuilder
from gpdesign.engine.frontend.sums import Sums
from gpdesign.engine.program import Box, Family, Program, Rewards
from gpdesign.solvers.entries import Entries, merged
from gpdesign.solvers.measure import Measure

_NOT_FINITE = "the model holds a number that is not finite, other than a limit that is no limit"
_VANISHED = -1e4  # The logarithm of a term that an infinite limit has divided away.


@lru_cache(maxsize=64)
def _probes(width: int) -> Floats:
    """Two random points, at both of which only equal terms have equal values."""
    return np.random.default_rng(0).random((2, width))


class _Monomials:
    """Many terms, each weight * exp(shift + powers @ x + parameter_powers @ log(parameters))."""

    def __init__(self, parts: Sequence[tuple[int, Sums]], place: Ints, width: int) -> None:
        parts = [*parts, (0, Sums.constants(np.zeros(0)))]
        self.rows = np.concatenate([first + sums.owners for first, sums in parts])
        self.weights = np.concatenate([sums.weights for _, sums in parts])
        self._shifts = np.concatenate([sums.shifts for _, sums in parts])
        used = [sums.powers != 0 for _, sums in parts]
        counts = np.concatenate([mask.sum(axis=1) for mask in used])
        pairs = list(zip(used, (sums for _, sums in parts), strict=True))
        columns = place[np.concatenate([sums.columns[mask] for mask, sums in pairs])]
        powers = np.concatenate([sums.powers[mask] for mask, sums in pairs])
        if not (np.isfinite(self.weights).all() and np.isfinite(powers).all()):
            raise ModelError(_NOT_FINITE)
        every, _ = merged(np.arange(len(counts)).repeat(counts), columns, powers, len(place))
        self.powers = every.where((every.columns < width) & (every.values != 0))
        owners, columns, powers = every.where(every.columns >= width)
        self.parameter_powers = Entries(owners, columns - width, powers)

    def shifts(self, parameter_values: Floats) -> Floats:
        """The logarithm of each term's coefficient, its weight aside."""
        return self._shifts + self.parameter_powers.times(np.log(parameter_values), len(self.rows))

    def powers_of(self, chosen: Ints) -> Entries:
        """Of some terms, given in rising order and numbered anew."""
        places = np.full(len(self.rows), -1)
        places[chosen] = np.arange(len(chosen))
        rows = places[self.powers.rows]
        return self.powers._replace(rows=rows).where(rows >= 0)


class Compiled:
    """The last row of the builder is the objective; the others keep their numbers."""

    def __init__(
        self,
        builder: ProgramBuilder,
        logarithmic: bool,
        measure: Measure,
        families: tuple[Family, ...],
        constraint_rows: Mapping[int, Ints],
        generated_rows: Sequence[Ints],
        varied: Sequence[tuple[cp.Parameter, int]] = (),
    ) -> None:
        self.logarithmic = logarithmic
        self.constraint_rows = constraint_rows
        """By a constraint's id, the program's row for each of its elements."""
        self.generated_rows, self.bound_rows = generated_rows, builder.bound_rows
        self._measure, self._families = measure, families

        is_parameter = np.zeros(builder.width, bool)
        for _, columns in builder.parameters.values():
            is_parameter[columns] = True
        if {each.id for each, _ in varied} - (
            builder.parameters.keys() - builder.frozen_parameters
        ):
            raise ModelError("a parameter that is read by its value cannot vary")
        freed = np.array([builder.parameters[each.id][1][k] for each, k in varied], np.intp)
        is_parameter[freed] = False
        place = np.argsort(np.argsort(is_parameter, kind="stable"))
        self._width = width = int((~is_parameter).sum())
        self._columns = {key: place[columns] for key, columns in builder.variables.items()}
        self.varied: Ints = place[freed]
        """The columns of those elements of parameters that were to stay columns."""
        self._frozen = builder.frozen_parameters
        self._slots = {key: place[cols] - width for key, (_, cols) in builder.parameters.items()}
        self.parameter_values = np.ones(builder.width - width)
        """Every parameter's elements when compiled; `slots` says where each one is."""
        for key, (parameter, _) in builder.parameters.items():
            slots = self._slots[key]
            self.parameter_values[slots[slots >= 0]] = np.ravel(parameter.value)[slots >= 0]

        blocks = builder.blocks
        self._limits = np.concatenate([block.limits for block in blocks])
        self._is_equality = np.concatenate([np.full(len(b.limits), b.equal) for b in blocks])
        self._logs = _Monomials([(b.first, b.logs) for b in blocks if b.logs], place, width)
        self._terms = _Monomials([(b.first, b.terms) for b in blocks if b.terms], place, width)
        self._share_terms()
        self._domains = Domains.of(
            {int(place[column]) for column in builder.integers},
            {int(place[column]): values for column, values in builder.listed.items()},
            logarithmic,
        )

    def _share_terms(self) -> None:
        """Terms with the same exponents become one, so that one cut serves all their rows."""
        terms = self._terms
        counts = np.bincount(terms.powers.rows, minlength=len(terms.rows))
        self._gained = ((terms.weights < 0) & (counts > 0)).nonzero()[0]
        self._constant = (counts == 0).nonzero()[0]
        self._convex = ((terms.weights > 0) & (counts > 0)).nonzero()[0]
        self._gains = terms.powers_of(self._gained)
        if (terms.rows[self._gained] < len(self._limits) - 1).any():
            raise ModelError("a constraint is not convex")
        if (counts[self._gained] > 1).any():
            raise ModelError("each term of a reward must have one variable; add one for a product")
        real, imaginary = (terms.powers.times(it, len(counts)) for it in _probes(self._width))
        keys = (real + 1j * imaginary)[self._convex]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        self._term_of = first.argsort().argsort()[inverse]
        shared = terms.powers_of(self._convex[np.sort(first)])
        self._exponents = shared.sparse(len(first), self._width)

    def columns(self, variable: cp.Variable) -> Ints:
        """The columns of a variable's elements, in C order."""
        if getattr(variable, "id", None) not in self._columns:
            raise ModelError(f"{variable} is not a variable of the problem")
        return self._columns[variable.id]

    def slots(self, parameter: cp.Parameter) -> Ints | None:
        """Where a parameter lies in `parameter_values`; None if it cannot be bound anew."""
        return None if parameter.id in self._frozen else self._slots.get(parameter.id)

    def slots_of(
        self, places: Mapping[str, list[tuple[cp.Parameter, int]]]
    ) -> dict[str, list[int]]:
        """The same for elements of parameters, by name; without those that cannot be bound."""
        return {
            name: [int(self._slots[parameter.id][place]) for parameter, place in own]
            for name, own in places.items()
            if own and all(self.slots(parameter) is not None for parameter, _ in own)
        }

    def values(self, variable: cp.Variable, x: Floats) -> Floats:
        """A variable's value at the point x."""
        inner = x[self.columns(variable)]
        if not self.logarithmic:
            return inner.reshape(variable.shape)
        # Thirteen digits undo the round trip through logarithms: 2500 comes back as 2500.
        rounded = [float(f"{value:.13g}") for value in np.exp(inner).tolist()]
        return np.array(rounded).reshape(variable.shape)

    def program(self, parameter_values: Floats | None = None) -> Program:
        """The program at the compiled parameter values, or at others."""
        values = self.parameter_values if parameter_values is None else parameter_values
        logs, terms, width, height = self._logs, self._terms, self._width, len(self._limits)
        with np.errstate(all="ignore"):
            shifts = np.maximum(terms.shifts(values) + np.log(np.abs(terms.weights)), _VANISHED)
            weights = np.sign(terms.weights) * np.exp(shifts)
            limits = self._limits - totals(logs.rows, logs.shifts(values), height)
            limits -= totals(terms.rows[self._constant], weights[self._constant], height)
        is_idle = np.append((limits == np.inf)[:-1] & ~self._is_equality[:-1], False)
        limits[is_idle] = 1
        if not (np.isfinite(limits).all() and np.isfinite(shifts).all()):
            raise ModelError(_NOT_FINITE)
        # A term's largest coefficient goes into its shift, so that u is at most about 1.
        sizes = np.full(self._exponents.shape[0], _VANISHED)
        np.maximum.at(sizes, self._term_of, shifts[self._convex])
        shares = np.exp(shifts[self._convex] - sizes[self._term_of])
        rows = np.concatenate([logs.rows[logs.powers.rows], terms.rows[self._convex]])
        columns = np.concatenate([logs.powers.columns, width + self._term_of])
        data = np.concatenate([logs.powers.values, shares * (shifts[self._convex] > _VANISHED)])
        in_cost, total = rows == height - 1, width + len(sizes)
        kept = ~in_cost & ~is_idle[rows] & (data != 0)
        entries, _ = merged(rows[kept], columns[kept], data[kept], total)
        measure, cost = self._measure, totals(columns[in_cost], data[in_cost], total)
        return Program(
            exponents=self._exponents,
            shifts=sizes,
            matrix=entries.sparse(height - 1, total),
            limits=limits[:-1],
            is_equality=self._is_equality[:-1],
            cost=cost,
            rewards=Rewards(self._gains.columns, self._gains.values, -weights[self._gained]),
            box=Box(np.full(width, -np.inf), np.full(width, np.inf)),
            domains=self._domains,
            measure=replace(measure, offset=-float(limits[-1])),
            families=self._families,
        )

    def parameter_gradients(self, x: Floats) -> sp.csr_array:
        """d(left side - limit) / d ln(parameter) at x: each row, then the minimised value."""
        logs, terms, height = self._logs, self._terms, len(self._limits)
        rises = terms.powers.times(x, len(terms.rows))
        sizes = terms.weights * np.exp(terms.shifts(self.parameter_values) + rises)

        def gathered(part: _Monomials, factors: Floats) -> sp.csr_array:
            owners, slots, powers = part.parameter_powers
            entries = factors[owners] * powers, (part.rows[owners], slots)
            return sp.csr_array(entries, shape=(height, len(self.parameter_values)))

        return gathered(logs, np.ones(len(logs.rows))) + gathered(terms, sizes)
