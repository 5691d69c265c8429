"""Phrases that the analyses share."""

import re

_BY_STAGE = "(?P<key>size_factor|processing_time|variable_time|duty_factor)"
_PHRASES = (
    (rf"products\.(?P<a>.+)\.{_BY_STAGE}\.(?P<b>.+)", "{key} for {a} at {b}"),
    (r"products\.(?P<a>.+)\.(?P<key>\w+)", "{key} for {a}"),
    (r"stages\.(?P<a>.+)\.existing\.(?P<b>.+)\.(?P<key>\w+)", "{key} of {b} at {a}"),
    (r"stages\.(?P<a>.+)\.(?P<key>standard_volumes|standard_prices)\.\d+", "{key} at {a}"),
    (r"stages\.(?P<a>.+)\.(?P<key>\w+)", "{key} at {a}"),
    (r"storage\.(?P<a>.+)\.existing\.(?P<b>.+)\.(?P<key>\w+)", "{key} of tank {b} after {a}"),
    (rf"storage\.(?P<a>.+)\.{_BY_STAGE}\.(?P<b>.+)", "{key} for {b} in the tank after {a}"),
    (r"storage\.(?P<a>.+)\.(?P<key>\w+)", "{key} of the tank after {a}"),
    (r"periods\.(?P<a>.+)\.(?P<key>demand)\.(?P<b>.+)", "{key} for {b} in {a}"),
    (rf"periods\.(?P<a>.+)\.{_BY_STAGE}\.(?P<b>.+)\.(?P<c>.+)", "{key} for {b} at {c} in {a}"),
    (r"periods\.(?P<a>.+)\.(?P<key>\w+)", "{key} in {a}"),
    (r"expansions\.(?P<a>\d+)\.(?P<key>\w+)", "{key} of expansion {a}"),
)


def statement(
    name: str, value: float, down: float | None, up: float | None, is_relative: bool, noun: str
) -> str:
    """An input's effect on the cost, profit or objective, given its slopes on either side."""
    slope, way = (up, "more") if up else (-(down or 0), "less")
    if name == "service level" and 1.01 * value >= 1 and down:
        slope, way = -down, "less"  # No probability is above 1.
    if is_relative:
        cause, effect = f"1% {way}", f"{_two_digits(abs(slope))}%"
    elif value:
        cause, effect = f"1% {way}", _two_digits(abs(slope * value) / 100)
    elif noun == "objective":
        cause, effect = "each unit of", _two_digits(abs(slope))
    else:
        # There is no 1% of nothing, and the effect of one unit would depend on that unit.
        cause, effect = "any", ""
    if noun == "objective":
        change = "raises" if slope > 0 else "lowers"
        return f"{cause} {name} {change} the objective by {effect}"
    verb = "costs" if noun == "cost" else "earns"
    return " ".join(filter(None, [cause, name, verb, effect, "more" if slope > 0 else "less"]))


def _two_digits(value: float) -> str:
    value = float(f"{value:.6g}") if value < 10 else value  # So that noise tips no rounding.
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def own_input(path: str) -> str:
    return f"on the right of {path}" if path.startswith("constraints.") else path


def plant_input(path: str) -> str:
    for pattern, words in _PHRASES:
        if match := re.fullmatch(pattern, path):
            key = (
                match["key"]
                .replace("_", " ")
                .replace("volumes", "volume")
                .replace("prices", "price")
            )
            return words.format(**match.groupdict() | {"key": key})
    return path.replace("_", " ")
