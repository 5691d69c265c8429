"""Turns every number that has a unit, and every date, into a bare number in the measures."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from operator import getitem
from typing import Any

from gpdesign.core.dimensions import MASS, MONEY, PURE, Dimension, PowerLaw
from gpdesign.core.errors import InputError
from gpdesign.core.measures.dates import is_date, moment_in
from gpdesign.core.measures.infer import Given, Inference
from gpdesign.core.measures.mixing import likely_shared
from gpdesign.core.measures.numbers import Entry, entries, measured, plain_copy
from gpdesign.core.measures.record import Measures
from gpdesign.core.measures.units import Unit, WrongDimension, parse_unit, ratio
from gpdesign.core.measures.words import PHYSICAL, SPANS, usual
from gpdesign.core.shapes import Keys, numbers_in

_ANY_EXPONENT = re.compile(r"\^\s*(b|β|beta|n|exp(onent)?)\b", re.IGNORECASE)
_DAY = 86_400


class Conversion:
    """`data` is the converted copy. A value that cannot be converted stays, and has a fault."""

    def __init__(self, shape: Keys, data: Mapping[str, Any]) -> None:
        self.data: Any = _with_measures(shape, data)
        self.faults: dict[str, tuple[str, str]] = {}
        """By path, the cause, and the place in a table that gives the unit."""
        self.notes: list[str] = []
        self._factors: dict[object, Fraction] = {}
        self._spans: dict[str, Given] = {}
        if found := list(entries(shape, self.data)):
            self.data = plain_copy(self.data)
            self._convert(shape, found)

    def _convert(self, shape: Keys, found: list[Entry]) -> None:
        try:
            named = self._measures = Measures.from_dict(self.data.get("measures") or {})
        except InputError:  # Validation reports it, and until then no unit can be judged.
            self.faults = {entry.path: ("", "") for entry in found if measured(entry.value)}
            return
        dates = [entry for entry in found if is_date(entry.value)]
        numbers = list(self._read([entry for entry in found if not is_date(entry.value)]))
        inference = Inference(shape, self.data, named)
        inference.fill(numbers)
        self._measures, self.notes = inference.measures, inference.notes()
        if self._measures != named:
            self.data["measures"] = self._measures.model_dump(exclude_defaults=True)
        converted = list(self._converted(numbers))
        for given in likely_shared(converted, entries(shape, self.data, bare=True)):
            self._doubt(given, is_settled=bool(named.unit(given.dimension)))
        for given, value in converted:
            self._set(given.entry, value)
        for entry in dates:
            try:
                self._set(entry, self._time_of(entry))
            except ValueError as error:
                self.faults[entry.path] = str(error), ""
        for span, given in self._spans.items():
            self._check_span(span, given)

    def _read(self, found: list[Entry]) -> Iterator[Given]:
        for entry in found:
            if (number := measured(entry.value)) is None:
                continue
            if (dimension := entry.dimension) is None:
                self.faults[entry.path] = "", ""
                continue
            text = number.unit
            if isinstance(entry.mark, PowerLaw):
                text = _ANY_EXPONENT.sub(f"^{entry.mark.exponent(entry.context)}", text)
            try:
                yield Given(entry, number, parse_unit(text, self._measures.money), dimension)
            except ValueError as error:
                self.faults[entry.path] = str(error), number.place

    def _converted(self, numbers: list[Given]) -> Iterator[tuple[Given, float]]:
        for given in numbers:
            try:
                yield given, _times(given.number.value, self._factor(given))
            except ValueError as error:
                self.faults[given.entry.path] = str(error), given.number.place

    def _doubt(self, given: Given, is_settled: bool) -> None:
        """Where the file names its measures, they settle what a bare number means."""
        entry, unit, place = given.entry, given.number.unit, given.number.place
        others = self._measures.unit(given.dimension, entry.context.name)
        cause = f"is in {unit}, but a {entry.key} with no unit is read in {others}"
        if is_settled:
            self.notes.append(f"{place}: {cause}; check that.")
        else:
            self.faults[entry.path] = f"{cause}; give each its unit, or set the measures", place

    def _set(self, entry: Entry, value: float) -> None:
        reduce(getitem, entry.steps[:-1], self.data)[entry.steps[-1]] = value

    def _factor(self, given: Given) -> Fraction:
        name = given.entry.context.name * bool(given.dimension.load or given.dimension.rate)
        key = given.unit, given.dimension, name, bool(given.number.place), given.entry.mark
        if key not in self._factors:
            self._factors[key] = self._first_that_fits(given, name)
        return self._factors[key]

    def _first_that_fits(self, given: Given, name: str) -> Fraction:
        unnamed = None
        for unit, dimension, span in self._readings(given):
            try:
                factor = ratio(unit, self._measures.parsed_unit(dimension, name))
            except KeyError as error:
                unnamed = unnamed or error.args[0]
            except WrongDimension:
                continue
            else:
                if span and dimension != PURE:
                    self._spans.setdefault(span, given)
                return factor
        text = given.number.unit
        if unnamed in PHYSICAL and not given.number.place:
            raise ValueError(f"has the unit {text!r}, but [measures] names no {unnamed}; add it")
        wanted = self._measures.unit(given.dimension, name) or in_words(given.dimension)
        if unnamed and (given.dimension.load or given.dimension.rate):
            wanted += f", and measures names no {unnamed}"
        elif given.dimension == MASS and given.unit.powers == PHYSICAL["volume"]:
            wanted += " (for amounts by volume, set measures.amount in place of mass)"
        raise ValueError(f"{text!r} is a unit of the wrong kind; this needs {wanted}")

    def _readings(self, given: Given) -> Iterator[tuple[Unit, Dimension, str]]:
        """The unit as it is, then as tables shorten it; each with any span of time set aside."""
        unit, dimension, in_table = given.unit, given.dimension, bool(given.number.place)
        yield unit, dimension, ""
        # A cost law is always in the measures, and a column of prices is often headed (EUR).
        if dimension.money == 1 and (in_table or isinstance(given.entry.mark, PowerLaw)):
            yield unit, MONEY, ""
        if not in_table:
            return
        if not unit.factors or (not unit.powers and unit.size > 1):  # (-), (thousands)
            yield unit, PURE, ""
        for word, power in unit.words:
            rest = Unit(tuple(factor for factor in unit.factors if factor != (word, power)))
            if word.casefold() in ("unit", "units"):  # EUR/unit
                yield rest, dimension / MASS**power, ""
            elif dimension == PURE and usual(word) in ("year", "piece"):  # %/yr
                yield rest, dimension, ""
            elif usual(word) in SPANS and power == -1 and dimension.time >= 0:  # t/yr, h/yr
                yield rest, dimension, usual(word)

    def _check_span(self, span: str, given: Given) -> None:
        """An amount per year is that for the horizon only if the horizon is a year's work."""
        steps, days = given.entry.steps, None
        for depth in range(len(steps)):
            with suppress(KeyError, TypeError, ValueError):
                horizon = reduce(getitem, steps[:depth], self.data)["horizon"]
                days = float(horizon) * parse_unit(self._measures.time or "?").size / _DAY
        unit, place = given.number.unit, given.number.place
        if days is not None and not SPANS[span] / 10 <= days <= SPANS[span]:
            cause = f"{unit!r} is for a {span}, but the horizon is {days:.4g} days"
            self.faults[given.entry.path] = f"{cause}; give the amount for the horizon", place
        else:
            self.notes.append(f"{place}: {unit!r} is read with the horizon as one {span}.")

    def _time_of(self, entry: Entry) -> float:
        start, time = self._measures.start, self._measures.time
        if not (isinstance(entry.mark, Dimension) and entry.mark.is_instant):
            raise ValueError(f"is a date, {entry.value}; format it as a number, and retype it")
        moment = moment_in(entry.value)
        if start is None or time is None:
            raise ValueError("is a date, so the schedule needs a start, the date of time 0; add it")
        if moment.tzinfo and not start.tzinfo:
            raise ValueError("has a time zone and start has none; give one to both or to neither")
        seconds = (moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start).total_seconds()
        if seconds < 0:
            raise ValueError(f"{moment} is before the start, {start}")
        return _times(seconds, 1 / parse_unit(time).size)


def in_words(dimension: Dimension) -> str:
    """As in "money per mass"."""
    sides: tuple[list[str], list[str]] = [], []
    for measure, power in dimension.powers.items():
        sides[power < 0].append(measure if abs(power) == 1 else f"{measure}^{abs(power):g}")
    return " per ".join([" × ".join(sides[0]) or "a pure number", *sides[1]])


def _with_measures(shape: Keys, data: Mapping[str, Any]) -> Mapping[str, Any]:
    """With `start` among the measures, and amounts by volume where nothing else has a volume."""
    given = data.get("measures") or {}
    given = given.model_dump(exclude_defaults=True) if isinstance(given, Measures) else given
    if not isinstance(given, Mapping) or not (given or "start" in data):
        return data
    rest, measures = dict(data), dict(given)
    if "start" in rest and not measures.get("start"):
        measures["start"] = rest.pop("start")
    if measures.get("volume") and not (measures.get("mass") or measures.get("amount")):
        marks = (scalar.mark for _, scalar in numbers_in(shape))
        if not any(isinstance(mark, Dimension) and mark.volume for mark in marks):
            measures["amount"] = measures["volume"]
    return rest | {"measures": measures}


def _times(value: float, factor: Fraction) -> float:
    """Rounded once, so that 90 min is 1.5 h to the last digit."""
    if factor == 1 or not math.isfinite(value):
        return value
    try:
        return float(Fraction(repr(value)) * factor)
    except OverflowError:
        return math.inf
