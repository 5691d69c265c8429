"""Units on the values of a sweep, which become bare numbers in the problem's measures."""

import logging
import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from gpdesign.core.dimensions import PURE, Dimension
from gpdesign.core.measures.convert import Conversion
from gpdesign.core.measures.numbers import Measured, is_quantity, measured
from gpdesign.core.paths import locate
from gpdesign.core.problem import Problem
from gpdesign.core.shapes import keys_of, numbers_in

_CALL = re.compile(r"(?P<name>\w+)\s*\((?P<items>.*?)\)(?P<unit>[^,()]*)")


def without_units(problem: Any, paths: Iterable[str], given: Any, scales: bool = False) -> Any:
    """`given` in the form in which it came: one value, a list, or the text of `--vary`.

    Its values are for the inputs at `paths`. Raises ValueError with the cause.
    """
    targets = list(paths)

    @cache
    def factor(unit: str, place: str) -> float:
        if unit == "%" and scales:
            return 0.01
        if scales or not isinstance(problem, Problem):
            raise ValueError(f"takes plain numbers, with no unit such as {unit!r}")
        return _factor(problem, targets, Measured(1.0, unit, place))

    def bare(value: Any) -> Any:
        if (number := measured(value)) is None:
            return value
        return float(f"{number.value * factor(number.unit, number.place):.14g}")

    if isinstance(given, str):
        return _text_without_units(given.strip(), bare)
    if isinstance(given, list | tuple) or (is_quantity(given) and not measured(given)):
        return [bare(value) for value in given]
    return bare(given)


def dimension_of(problem: Any, paths: Iterable[str]) -> Dimension:
    """What the inputs at `paths` measure, for a heading; `PURE` unless their keys agree on it."""
    numbers = numbers_in(keys_of(type(problem))) if isinstance(problem, Problem) else ()
    marks = {re.escape(path).replace(r"\*", ".+"): number.mark for path, number in numbers}
    found = {mark for path in paths for key, mark in marks.items() if re.fullmatch(key, path)}
    mark = found.pop() if len(found) == 1 else None
    return mark if isinstance(mark, Dimension) and not (mark.load or mark.rate) else PURE


def _factor(problem: Problem, paths: list[str], one: Measured) -> float:
    data = problem.model_dump(mode="json")
    for container, key in [locate(data, path) for path in paths]:
        container[key] = one
    conversion = Conversion(keys_of(type(problem)), data)
    for cause, _ in conversion.faults.values():
        raise ValueError(cause)
    for note in conversion.notes:
        _warn_once(note)
    found = {container[key] for container, key in (locate(conversion.data, p) for p in paths)}
    if len(found) > 1 or not isinstance(factor := found.pop(), float):
        raise ValueError(f"{one.unit!r} does not fit all of these inputs alike; vary them apart")
    return factor


@cache
def _warn_once(note: str) -> None:
    logging.getLogger("gpdesign").warning("note: %s", note)


def _text_without_units(text: str, bare: Any) -> str:
    """Each value has its unit, as in `200d:300d:5`, or one unit ends the text: `200:300:5 d`."""
    call = _CALL.fullmatch(text)
    mark = ":" if ":" in text and not call else ","
    items = [item.strip() for item in (call["items"] if call else text).split(mark)]
    # A count of steps and the sigma of a lognormal have no unit.
    count = 2 if mark == ":" else 1 if call and call["name"] == "lognormal" else len(items)
    shared = call["unit"].strip() if call else ""
    if not call and len(items) > 1 and not any(map(measured, items[:-1])):
        if last := measured(items[-1]):
            items[-1], shared = f"{last.value:.17g}", last.unit
        elif items[-1].startswith("log "):
            items[-1], shared = "log", items[-1].removeprefix("log ")
    values = [f"{item} {shared}" for item in items[:count]]
    if not any(map(measured, values)):
        return text
    if not all(map(measured, values)):
        raise ValueError(f"only some values in {text!r} have a unit; give one to each")
    joined = mark.join([*(str(bare(value)) for value in values), *items[count:]])
    return f"{call['name']}({joined})" if call else joined
