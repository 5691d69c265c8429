"""The base of every problem."""

from collections.abc import Mapping
from typing import Any, Self

from gpdesign.core.paths import leaves, locate
from gpdesign.core.result import Result
from gpdesign.core.schema import Record


class Problem(Record):
    """A frozen, validated problem.

    Attributes:
        kind: The name of its model.
    """

    kind: str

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
        for path, value in changes.items():
            container, key = locate(data, path)
            container[key] = value
        return self.from_dict(data)
