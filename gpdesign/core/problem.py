"""The base of every problem."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.measures.convert import Conversion
from gpdesign.core.measures.record import Measures
from gpdesign.core.paths import leaves, locate
from gpdesign.core.result import Result
from gpdesign.core.schema import Record
from gpdesign.core.shapes import keys_of


class Problem(Record):
    """A frozen, validated problem.

    Attributes:
        kind: The name of its model.
        measures: The units of its bare numbers. With them, any number may have a unit of its own.
    """

    has_calendar: ClassVar[bool] = False
    """Whether its times can be dates, so that the measures may have a `start`."""

    kind: str
    measures: Measures | None = None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], source: str | None = None) -> Self:
        """Validate plain data, as read from the file named `source`, and convert its units."""
        if not isinstance(data, Mapping):
            return super().from_dict(data, source)
        conversion = Conversion(keys_of(cls), data)
        faults = [Fault(path, cause) for path, (cause, _) in conversion.faults.items() if cause]
        try:
            problem = super().from_dict(conversion.data)
        except InputError as error:
            faults += [fault for fault in error.faults if fault.path not in conversion.faults]
            raise InputError(faults, source) from None
        if problem.measures and problem.measures.start and not cls.has_calendar:
            faults.append(Fault("measures.start", f"a {problem.kind} problem has no dates"))
        if faults:
            raise InputError(faults, source)
        problem._remarks.extend(conversion.notes)
        return problem

    def notes(self) -> list[str]:
        """What was skipped or assumed when it was read, and what looks like a slip."""
        return [*self._remarks, *(f"{slip}." for slip in self._slips())]

    @cached_property
    def _remarks(self) -> list[str]:
        """From its reading. They are no field, so equal problems stay equal."""
        return []

    def _slips(self) -> Iterable[Fault]:
        """Values that are valid, but seldom meant."""
        return ()

    def _result_type(self) -> type[Result]:
        """Each kind narrows this, so that a type checker knows what `solve` gives."""
        return Result

    def to_dict(self) -> dict[str, Any]:
        """The problem as a file would hold it: `kind`, and the keys that were given."""
        given = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        return {"kind": self.kind, **given}

    def inputs(self) -> dict[str, float]:
        """Every numeric input, defaults included, by its path."""
        return {
            path: value
            for path, value in leaves(self.model_dump(mode="json"))
            if isinstance(value, int | float) and not isinstance(value, bool)
        }

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with new values at the given paths."""
        data = self.model_dump(mode="json")
        if self.measures is None and any(path.startswith("measures.") for path in changes):
            data["measures"] = Measures().to_dict()
        for path, value in changes.items():
            container, key = locate(data, path)
            container[key] = value
        return self.from_dict(data)
