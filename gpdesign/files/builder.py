"""A problem while it is being read: its data, where each value came from, and every fault."""

import sys
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import Any

from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.shapes import Items, Keys, Names, Pair, Scalar, Shape
from gpdesign.files.limits import MAX_FAULTS
from gpdesign.files.names import NameIndex
from gpdesign.files.numerals import decimal_marks, readings, settle
from gpdesign.files.spelling import fold, match_key

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso"), False),
}


@dataclass
class Notation:
    """One file's numbers that are text. They wait until all of them can tell its decimal mark."""

    point_is_usual: bool
    waiting: list[tuple[Any, Any, str]] = field(default_factory=list)


class ProblemBuilder:
    """Readers fill `data` and note faults as they go; `finish` validates and reports them all."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.data: dict[str, Any] = {}
        self.places: dict[str, str] = {}
        """The sheet and cell behind each dotted path that came from a table."""
        self.heads: dict[str, str] = {}
        """For a path in a matrix, the cell at the head of its column."""
        self.aliases: dict[str, str] = {}
        """For a path as faults give it, such as periods.T1, the path that has its place."""
        self.explained: set[str] = set()
        """Paths with a fault already, of which validation has nothing to add."""
        self._faults: dict[Fault, None] = {}
        self._notations: dict[int, Notation] = {}

    def refuse(self, place: str, cause: str) -> None:
        if len(self._faults) == MAX_FAULTS:
            enough = Fault("", f"stopped after {MAX_FAULTS} faults; there are more")
            raise InputError([*self._faults, enough], self.source)
        self._faults[Fault(_printable(place), _printable(cause))] = None

    def refuse_value(self, path: str, cause: str) -> None:
        """Note a fault at a dotted path, with the nearest cell that is known for it."""
        written = self._as_written(path)
        self.explained.add(written)
        while written and written not in self.places:
            written = written.rpartition(".")[0]
        if place := self.places.get(written):
            self.refuse(place, str(Fault(path, cause)))
        else:
            self.refuse(path, cause)

    def stop_at_faults(self) -> None:
        if self._faults:
            raise InputError(self._faults, self.source)

    def conform(self, shape: Shape, holder: Any, key: Any, path: str, notation: Notation) -> None:
        """Give `holder[key]` the schema's spelling of keys and keywords, and its types."""
        value = holder[key]
        if isinstance(shape, Keys) and isinstance(value, dict):
            self.conform_keys(shape, value, f"{path}.", notation)
        elif isinstance(shape, Names) and isinstance(value, dict):
            for name, item in value.items():
                if not isinstance(item, float):
                    self.conform(shape.item, value, name, f"{path}.{name}", notation)
        elif isinstance(shape, Items) and isinstance(value, list):
            for place in range(len(value)):
                self.conform(shape.item, value, place, f"{path}.{place}", notation)
        elif isinstance(shape, Pair) and isinstance(value, list):
            for place, part in enumerate(shape.parts[: len(value)]):
                self.conform(part, value, place, f"{path}.{place}", notation)
        elif isinstance(value, int) and abs(value) > sys.float_info.max:
            holder[key] = None
            self.refuse_value(path, "is too large a number")
        elif isinstance(value, str) and value.endswith(".csv") and not isinstance(shape, Scalar):
            self.refuse_value(path, "must be a table; to read it from CSV, list it under [tables]")
        elif isinstance(scalar := shape.single if isinstance(shape, Names) else shape, Scalar):
            self._conform_scalar(scalar, holder, key, path, notation)

    def conform_keys(
        self, shape: Keys, table: dict[str, Any], prefix: str, notation: Notation
    ) -> None:
        for written in list(table):
            key = written if written in shape.fields else match_key(written, shape.fields)
            if key is None:
                self.refuse_value(prefix + written, unknown_name("key", written, shape.fields))
                del table[written]
            elif key != written and key in table:
                self.refuse_value(prefix + written, f"repeats the key {key}; keep one")
                del table[written]
            else:
                table[key] = table.pop(written)
                self.conform(shape.fields[key], table, key, prefix + key, notation)

    def _conform_scalar(
        self, shape: Scalar, holder: Any, key: Any, path: str, notation: Notation
    ) -> None:
        value = holder[key]
        if isinstance(value, date | time | timedelta):
            cause = f"is a date or a time, {value}; format it as a number or as text, and retype it"
            self.refuse_value(path, cause)
        elif shape.type is str and type(value) is int:
            holder[key] = str(value)
        elif not isinstance(value, str):
            return
        elif shape.type is float:
            self._notations.setdefault(id(notation), notation).waiting.append((holder, key, path))
        elif shape.type is bool:
            holder[key] = _FLAGS.get(fold(value), value)
        else:
            holder[key] = match_key(value, shape.choices) or value

    def finish(self, shape: Keys) -> Any:
        """The validated record, or an `InputError` with all that is wrong."""
        for notation in self._notations.values():
            self._settle_numbers(notation)
        self.aliases |= NameIndex(shape, self.data).respell()
        record, faults = self._validate(shape)
        if faults and (moved := NameIndex(shape, self.data).respell({f.path for f in faults})):
            self.aliases |= moved
            record, faults = self._validate(shape)
        for fault in [f for f in faults if self._as_written(f.path) not in self.explained]:
            head = self.heads.get(self._as_written(fault.path))
            if head and fault.message.startswith("unknown "):
                self.refuse(head, fault.message)  # once, and not for each row under it
            else:
                self.refuse_value(*fault)
        self.stop_at_faults()
        if faults:
            raise InputError(faults, self.source)
        return record

    def _settle_numbers(self, notation: Notation) -> None:
        numbers = [readings(holder[key]) for holder, key, _ in notation.waiting]
        marks = decimal_marks(numbers)
        for (holder, key, path), number in zip(notation.waiting, numbers, strict=True):
            try:
                holder[key] = settle(holder[key], number, marks, notation.point_is_usual)
            except ValueError as error:
                self.refuse_value(path, str(error))

    def _validate(self, shape: Keys) -> tuple[Any, tuple[Fault, ...]]:
        try:
            return shape.record.from_dict(self.data), ()
        except InputError as error:
            return None, error.faults

    def _as_written(self, path: str) -> str:
        """The path with its names as the file spells them."""
        written = ""
        for part in path.split("."):
            written = f"{written}.{part}" if written else part
            if written not in self.places:
                written = self.aliases.get(written, written)
        return written


def _printable(text: str) -> str:
    """The text with escapes for control characters, so that no name can steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
