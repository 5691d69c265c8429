"""Fills in the measures that a problem does not name, each from the first unit that has it.

A table's header speaks for its whole file, so there the first unit is taken and the user is told.
A unit on one value in TOML or Python says nothing of the bare numbers beside it, so it is taken
only if there are none. A utility's load has no measure, so its first unit is always taken.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from gpdesign.core.dimensions import LOAD, MASS, RATE, TIME, VOLUME, Dimension
from gpdesign.core.measures.numbers import Entry, Measured, entries
from gpdesign.core.measures.record import Measures
from gpdesign.core.measures.units import Unit
from gpdesign.core.measures.words import PHYSICAL, SPANS, meaning, usual
from gpdesign.core.shapes import Keys
from gpdesign.core.table import listed

_NOT_WEIGHED = (PHYSICAL["volume"], {"[substance]": 1}, {"[piece]": 1})


class Given(NamedTuple):
    """A number whose unit could be read."""

    entry: Entry
    number: Measured
    unit: Unit
    dimension: Dimension


class Inference:
    def __init__(self, shape: Keys, data: Mapping[str, Any], measures: Measures) -> None:
        self._shape, self._data = shape, data
        self.measures = measures
        self._taken: list[str] = []

    def notes(self) -> list[str]:
        said = f"Bare numbers, cost laws and results are taken to have {listed(self._taken)}."
        return [f"{said} To choose others, set the measures."] if self._taken else []

    def fill(self, numbers: Sequence[Given]) -> None:
        distinct: dict[object, Given] = {}
        for given in numbers:
            is_own = given.dimension.load or given.dimension.rate
            key = given.number.unit, given.dimension, is_own and given.entry.context.name
            distinct.setdefault(key, given)
        firsts = list(distinct.values())
        for given in firsts:
            self._take_measures(given)
        for given in firsts:
            self._take_amount(given)
        # A utility's own limit tells its unit better than a task's use of it, or a price.
        firsts.sort(key=lambda given: (given.dimension not in (LOAD, RATE), len(given.entry.steps)))
        for given in firsts:
            with suppress(KeyError):
                self._take_own_unit(given)

    def _take_measures(self, given: Given) -> None:
        for measure, power in given.dimension.powers.items():
            if measure not in PHYSICAL or self.measures.named(measure, ""):
                continue
            for word, each in given.unit.words:
                if meaning(word).powers == PHYSICAL[measure] and each * power > 0:
                    self._take(measure, word, given)
                    break
        if given.dimension == RATE and given.unit.powers == {"[length]": 3, "[time]": -1}:
            self._take_measures(given._replace(dimension=VOLUME / TIME))

    def _take_amount(self, given: Given) -> None:
        if given.dimension == MASS and not self.measures.unit(MASS):
            words = [word for word, power in given.unit.words if usual(word) not in SPANS]
            for word in [word for word in words if meaning(word).powers in _NOT_WEIGHED][:1]:
                self._take("amount", word, given)

    def _take(self, key: str, word: str, given: Given) -> None:
        has_bare = ("mass" if key == "amount" else key, "") in self._bare
        if given.number.place or not has_bare:
            self.measures = self.measures.model_copy(update={key: word})
        if given.number.place:
            self._taken.append(f"{key} in {word} ({given.number.place})")

    def _take_own_unit(self, given: Given) -> None:
        name, dimension, measures = given.entry.context.name, given.dimension, self.measures
        own, key = (LOAD, "loads") if dimension.load else (RATE, "rates")
        power = dimension.load or dimension.rate
        if power not in (1, -1) or name in getattr(measures, key):
            return
        unit = (given.unit * measures.parsed_unit(dimension / own**power) ** -1) ** power
        text = given.number.unit if dimension == own else str(unit)
        if own == RATE and unit.powers == {"[length]": 3, "[time]": -1}:
            return
        if own == RATE and unit.powers == {"[mass]": 1, "[time]": -1}:
            text = measures.unit(MASS / TIME) or text
        elif own == RATE and unit.powers != {"[length]": 2}:
            return  # An exchanger or a filter has an area; nothing else is a rate.
        elif "[money]" in unit.powers or unit.powers in PHYSICAL.values():
            return
        self.measures = measures.model_copy(update={key: {**getattr(measures, key), name: text}})
        if (key[:-1], name) in self._bare:
            self._taken.append(f"{name} in {text} ({given.number.place or given.entry.path})")

    @cached_property
    def _bare(self) -> set[tuple[str, str]]:
        """The measures that some bare number rests on, with the name of a utility or stage."""
        return {
            (measure, entry.context.name if measure in ("load", "rate") else "")
            for entry in entries(self._shape, self._data, bare=True)
            if entry.value and (dimension := entry.dimension)
            for measure in dimension.powers
        }
