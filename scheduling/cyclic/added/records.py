"""What a user has added to the PuLP model, as plain data in the user's own units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple


class Quantity(NamedTuple):
    """A variable of the model, by its family and the places of its products and stage."""

    family: str
    place: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return "_".join([self.family, *map(str, self.place)])


Variable = Quantity | str
"""One of the model's, or the name of one of the user's own."""

WHOLE_FAMILIES = frozenset({"follows", "place", "opens", "apart"})


class Domain(NamedTuple):
    """Of one of the user's own variables."""

    low: float
    high: float
    whole: bool


@dataclass(frozen=True)
class Constraint:
    """low <= the sum of each variable times its weight <= high."""

    label: str
    terms: Mapping[Variable, float]
    low: float
    high: float
    size: float
    """The largest weight in PuLP on a continuous variable, which tolerances are measured by."""


@dataclass(frozen=True)
class Additions:
    """`definitions` are the model's own rows that give `place` and `opens` their meaning."""

    constraints: tuple[Constraint, ...] = ()
    domains: Mapping[str, Domain] = field(default_factory=dict)
    definitions: tuple[Constraint, ...] = ()

    @cached_property
    def quantities(self) -> list[Quantity]:
        """Those that a constraint or a definition names."""
        named = {key for row in (*self.constraints, *self.definitions) for key in row.terms}
        return sorted(key for key in named if isinstance(key, Quantity))

    def is_whole(self, variable: Variable) -> bool:
        if isinstance(variable, Quantity):
            return variable.family in WHOLE_FAMILIES
        return self.domains[variable].whole
