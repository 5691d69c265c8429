"""The values that one input takes: a list, a range written as text, or a distribution."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import unknown_name

MOST_POINTS = 1_000_000


class Functions(NamedTuple):
    """The two functions whose last digit depends on who computes them."""

    normal_score: Callable[[Floats], Floats]
    exp: Callable[[Floats], Floats]


Quantile = Callable[[Floats, Functions], Floats]
"""A distribution, as the values below which given shares of it lie."""

_FORMS = "LO:HI:N, LO:HI:N:log, a list such as 1,2,5, or a distribution such as normal(100,10)"


def read_values(given: Any) -> list[float] | Quantile:
    """Raises ValueError with the cause."""
    if isinstance(given, str):
        return _parse(given.strip())
    if hasattr(given, "ppf"):
        if math.isnan(_median(given)):
            raise ValueError("the distribution's parameters are missing or out of range")
        return lambda shares, _: np.asarray(given.ppf(shares), float)
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise ValueError(f"needs a list of numbers or a distribution, not {given!r:.40}")
    values = [number(value) for value, _ in zip(given, range(MOST_POINTS + 1), strict=False)]
    if not values:
        raise ValueError("has no values; give at least one")
    return values


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {value!r:.40}")
    return float(value)


def tidy(value: float) -> float:
    """Without the rounding noise of arithmetic: 0.3, not 0.30000000000000004."""
    return float(f"{value:.12g}")


def _median(distribution: Any) -> float:
    try:
        return float(distribution.ppf(0.5))
    except TypeError:
        return math.nan


def _parse(text: str) -> list[float] | Quantile:
    if call := re.fullmatch(r"(\w+)\s*\((.*)\)", text):
        return _distribution(call[1].lower(), _numbers(call[2].split(",")))
    if ":" not in text:
        items = text.split(",")
        if len(items) > 1 and any(re.fullmatch(r"0\d\d", item) for item in items):
            raise ValueError(f"commas part the values in {text!r}; leave out thousands separators")
        return _numbers(items)
    parts = text.split(":")
    logarithmic = parts[3:] == ["log"]
    if len(parts) != 3 + logarithmic:
        raise ValueError(f"cannot read {text!r}; write {_FORMS}")
    low, high, count = _numbers(parts[:3])
    return _range(low, high, count, logarithmic)


def _numbers(texts: Iterable[str]) -> list[float]:
    found = []
    for text in texts:
        try:
            found.append(number(float(text)))
        except ValueError:
            raise ValueError(f"{text!r} is not a finite number; write {_FORMS}") from None
    return found


def _range(low: float, high: float, count: float, logarithmic: bool) -> list[float]:
    if count != round(count) or not 1 <= count <= MOST_POINTS:
        raise ValueError(
            f"N in LO:HI:N counts the values, from 1 to {MOST_POINTS:,}; not {count:g}"
        )
    if logarithmic and min(low, high) <= 0:
        raise ValueError("a log range needs both ends above 0")
    shares = [step / max(count - 1, 1) for step in range(int(count))]
    if logarithmic:
        return [tidy(low ** (1 - share) * high**share) for share in shares]
    return [tidy(low * (1 - share) + high * share) for share in shares]


def _normal(mean: float, deviation: float) -> Quantile | None:
    if deviation <= 0:
        return None
    return lambda shares, by: mean + deviation * by.normal_score(shares)


def _lognormal(median: float, sigma: float) -> Quantile | None:
    if median <= 0 or not 0 < sigma <= 10:
        return None
    return lambda shares, by: median * by.exp(sigma * by.normal_score(shares))


def _uniform(low: float, high: float) -> Quantile | None:
    return (lambda shares, _: low + (high - low) * shares) if low < high else None


def _triangular(low: float, mode: float, high: float) -> Quantile | None:
    def quantile(shares: Floats, _: Functions) -> Floats:
        rising = low + np.sqrt(shares * (high - low) * (mode - low))
        falling = high - np.sqrt((1 - shares) * (high - low) * (high - mode))
        return np.where(shares * (high - low) < mode - low, rising, falling)

    return quantile if low <= mode <= high and low < high else None


_DISTRIBUTIONS: dict[str, tuple[Callable[..., Quantile | None], str, str]] = {
    "normal": (_normal, "MEAN,SD", "SD above 0"),
    "lognormal": (_lognormal, "MEDIAN,SIGMA", "both above 0 and SIGMA at most 10"),
    "uniform": (_uniform, "LO,HI", "LO below HI"),
    "triangular": (_triangular, "LO,MODE,HI", "the three in rising order"),
}


def _distribution(name: str, arguments: list[float]) -> Quantile:
    if name not in _DISTRIBUTIONS:
        raise ValueError(unknown_name("distribution", name, _DISTRIBUTIONS))
    make, form, rule = _DISTRIBUTIONS[name]
    quantile = make(*arguments) if len(arguments) == len(form.split(",")) else None
    if quantile is None:
        raise ValueError(f"write {name}({form}), with {rule}")
    return quantile
