"""Finds what a user has changed in the PuLP problem since it was formulated."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pulp

from gpdesign.core.errors import Fault, InputError
from scheduling.cyclic.added.records import (
    WHOLE_FAMILIES,
    Additions,
    Constraint,
    Domain,
    Quantity,
    Variable,
)

_DEFINED_BY_ROWS = ("place", "opens")
_LONGEST_LABEL = 120


class AdditionReader:
    """Remembers the problem as it stands. `units` says what each variable, by name, stands for."""

    def __init__(self, problem: pulp.LpProblem, units: Mapping[str, tuple[Quantity, float]]):
        self._units = units
        self._domains = {variable.name: _domain(variable) for variable in problem.variables()}
        self._rows = {row.name: _fingerprint(row) for row in problem.constraints()}
        self._objective = _objective(problem)

    def read(self, problem: pulp.LpProblem) -> Additions:
        """The new rows and changed bounds. Any other edit is refused, so that none is ignored."""
        if faults := list(self._faults(problem)):
            raise InputError(faults)
        rows = [row for row in problem.constraints() if row.name not in self._rows]
        added = [*map(self._row, rows), *self._changed_bounds(problem)]
        if faults := [fault for row in added for fault in _number_faults(row)]:
            raise InputError(faults)
        named = {key for row in added for key in row.terms}
        domains = {v.name: _domain(v) for v in problem.variables() if v.name in named}
        return Additions(tuple(added), domains, tuple(self._definitions(problem, named)))

    def _faults(self, problem: pulp.LpProblem) -> Iterator[Fault]:
        if _objective(problem) != self._objective:
            yield Fault("objective", "was changed, but solve maximises the profit; add constraints")
        if _has_ordered_sets(problem):
            yield Fault("model", "has special ordered sets; state them with binary variables")
        rows = {row.name: _fingerprint(row) for row in problem.constraints()}
        for name, fingerprint in self._rows.items():
            if rows.get(name) != fingerprint:
                advice = "change the problem and formulate it again"
                yield Fault(name, f"is a rule of the model, and was edited or removed; {advice}")
        variables = problem.variables()
        for name, count in Counter(variable.name for variable in variables).items():
            if count > 1:
                yield Fault(name, f"names {count} variables; give yours a name of its own")
        for variable in variables:
            domain = _domain(variable)
            if domain.whole != self._domains.get(variable.name, domain).whole:
                advice = "set it equal to a variable of your own"
                yield Fault(variable.name, f"has had its category changed; {advice}")

    def _row(self, row: Any) -> Constraint:
        is_named = row.name and not row.name.startswith("_C")
        label = row.name if is_named else str(row)[:_LONGEST_LABEL]
        return self._constraint(label, row.items(), *_sides(row.getLb(), row.getUb()))

    def _changed_bounds(self, problem: pulp.LpProblem) -> Iterator[Constraint]:
        for variable in problem.variables():
            now, then = _domain(variable), self._domains.get(variable.name)
            if then is not None and now != then:
                low = -math.inf if now.low == then.low else now.low
                high = math.inf if now.high == then.high else now.high
                yield self._constraint(f"the bounds of {variable.name}", [(variable, 1)], low, high)

    def _constraint(
        self, label: str, items: Iterable[tuple[Any, float]], low: float, high: float
    ) -> Constraint:
        terms: dict[Variable, float] = {}
        sizes: dict[bool, float] = {}
        for variable, weight in items:
            if weight:
                key, unit = self._units.get(variable.name, (variable.name, 1.0))
                terms[key] = weight / unit
                whole = variable.cat == pulp.LpInteger or _family(key) in WHOLE_FAMILIES
                sizes[whole] = max(sizes.get(whole, 0.0), abs(weight))
        return Constraint(label, terms, low, high, sizes.get(False) or sizes.get(True) or 1.0)

    def _definitions(self, problem: pulp.LpProblem, named: set[Variable]) -> Iterator[Constraint]:
        families = {_family(key) for key in named}.intersection(_DEFINED_BY_ROWS)
        if families:
            names = {name for name, (key, _) in self._units.items() if key.family in families}
            for row in problem.constraints():
                if row.name in self._rows and any(v.name in names for v, _ in row.items()):
                    yield self._row(row)


def _family(variable: Variable) -> str | None:
    return variable.family if isinstance(variable, Quantity) else None


def _sides(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _domain(variable: pulp.LpVariable) -> Domain:
    return Domain(*_sides(variable.lowBound, variable.upBound), variable.cat == pulp.LpInteger)


def _fingerprint(row: Any) -> int:
    return hash((row.getLb(), row.getUb(), *(weight for _, weight in row.items())))


def _objective(problem: pulp.LpProblem) -> object:
    if (objective := problem.objective) is None:
        return None
    weights = {variable.name: weight for variable, weight in objective.items() if weight}
    return problem.sense, objective.constant, weights


def _has_ordered_sets(problem: Any) -> bool:
    return bool(problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2)


def _number_faults(row: Constraint) -> Iterator[Fault]:
    if (
        not all(map(math.isfinite, row.terms.values()))
        or math.isnan(row.low)
        or math.isnan(row.high)
    ):
        yield Fault(row.label, "has a weight or a limit that is not a finite number")
