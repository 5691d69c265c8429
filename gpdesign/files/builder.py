"""A problem while it is being read: its data, where each value came from, and every fault."""

import sys
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import Any

from gpdesign.core.dimensions import INSTANT
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.measures.convert import Conversion
from gpdesign.core.measures.dates import is_date, may_be_serial
from gpdesign.core.measures.numbers import Measured, entries
from gpdesign.core.measures.units import split_quantity
from gpdesign.core.shapes import DATE, NUMBER, Items, Keys, Names, Pair, Scalar, Shape
from gpdesign.files.limits import MAX_FAULTS
from gpdesign.files.names import NameIndex
from gpdesign.files.numerals import decimal_marks, readings, settle
from gpdesign.files.spelling import fold, match_key, tidy

_MOST_NOTES = 20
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
        self.units: dict[str, tuple[str, str]] = {}
        """For a path from a table, the unit that the table gives it, and where."""
        self._notes: list[str] = []
        self._faults: dict[Fault, None] = {}
        self._notations: dict[int, Notation] = {}

    def refuse(self, place: str, cause: str) -> None:
        if len(self._faults) == MAX_FAULTS:
            enough = Fault("", f"stopped after {MAX_FAULTS} faults; there are more")
            raise InputError([*self._faults, enough], self.source)
        self._faults[Fault(_printable(place), _printable(cause))] = None

    def refuse_value(self, path: str, cause: str) -> None:
        """Note a fault at a dotted path, with the nearest cell that is known for it."""
        self.explained.add(self._as_written(path))
        if place := self._place_of(path):
            self.refuse(place, str(Fault(path, cause)))
        else:
            self.refuse(path, cause)

    def note(self, place: str, remark: str) -> None:
        """Say what was skipped or assumed."""
        self._notes.append(_printable(f"{place}: {remark}."))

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
        elif isinstance(scalar := getattr(shape, "single", shape), Scalar):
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
        if shape == NUMBER and isinstance(value, timedelta):
            holder[key] = Measured(value / timedelta(hours=1), "h", self._place_of(path))
        elif shape == NUMBER and type(value) in (int, float):
            holder[key] = self._measured(value, "", path) if self.units else value
        elif shape in (NUMBER, DATE) and is_date(value):
            return  # The conversion knows whether a date may stand here.
        elif isinstance(value, date | time | timedelta):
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
        self._convert(shape)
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
        self._note_serial_dates(shape, record)
        notes = list(dict.fromkeys(self._notes))
        if len(notes) > _MOST_NOTES + 2:
            notes[_MOST_NOTES:-1] = [f"There are {len(notes) - _MOST_NOTES - 1:,} more such notes."]
        record._remarks.extend(notes)
        return record

    def _settle_numbers(self, notation: Notation) -> None:
        texts = [_number_and_unit(holder[key]) for holder, key, _ in notation.waiting]
        numbers = [readings(text) for text, _ in texts]
        marks = decimal_marks(numbers)
        for (holder, key, path), (text, unit), number in zip(
            notation.waiting, texts, numbers, strict=True
        ):
            try:
                value = settle(text, number, marks, notation.point_is_usual)
                holder[key] = self._measured(value, unit, path)
            except ValueError as error:
                self.refuse_value(path, str(error))

    def _measured(self, value: float, own_unit: str, path: str) -> float | Measured:
        if path in self.units:
            return Measured(value, *self.units[path])
        if own_unit:
            return Measured(value, own_unit, self._place_of(path))
        # The unit of a cell that holds a list is that of each item.
        listed = self.units.get(path.rpartition(".")[0])
        return Measured(value, *listed) if listed else value

    def _convert(self, shape: Keys) -> None:
        conversion = Conversion(shape, self.data)
        self.data = conversion.data
        self._notes += conversion.notes
        for path, (cause, place) in conversion.faults.items():
            self.explained.add(self._as_written(path))
            if cause and place and place != self._place_of(path):
                self.refuse(place, cause)  # once, and not for each number under it
            elif cause:
                self.refuse_value(path, cause)

    def _note_serial_dates(self, shape: Keys, problem: Any) -> None:
        """A date that has lost its format is a number like 46083.25, far past any horizon."""
        if not (start := problem.measures and problem.measures.start):
            return
        for entry in entries(shape, self.data, bare=True):
            is_late = entry.mark == INSTANT and entry.value > getattr(problem, "horizon", 0)
            if is_late and may_be_serial(entry.value, start):
                remark = f"{entry.value:g} is past the horizon; if it is a date, format it as one"
                self.note(self._place_of(entry.path) or entry.path, remark)

    def _place_of(self, path: str) -> str:
        """The nearest cell that is known for it; "" if it is not from a table."""
        written = self._as_written(path)
        while written and written not in self.places:
            written = written.rpartition(".")[0]
        return self.places.get(written, "")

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


def _number_and_unit(text: str) -> tuple[str, str]:
    return (text, "") if readings(text) else split_quantity(tidy(text)) or (text, "")


def _printable(text: str) -> str:
    """The text with escapes for control characters, so that no name can steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
