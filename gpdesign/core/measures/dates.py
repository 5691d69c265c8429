"""Dates and times of day, in the forms that cannot be misread."""

import re
from contextlib import suppress
from datetime import date, datetime, time

_DAYS = (
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%B %d, %Y",
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p")


def is_date(value: object) -> bool:
    """Whether it is meant as a date, even one that cannot be read."""
    if not isinstance(value, str):
        return isinstance(value, date)
    numeric = r"\d{4}[-/]\d\d?[-/]\d|\d\d?(?P<mark>[-/])\d\d?(?P=mark)\d\d|\d\d?\.\d\d?\.\d{4}"
    worded = r"(\d\d?[ -][A-Za-z]{3,9}[ -]|[A-Za-z]{3,9} \d\d?, )\d{4}"
    return re.match(f"{numeric}|{worded}", value.strip()) is not None


def may_be_serial(number: float, start: datetime) -> bool:
    """Whether it is how a spreadsheet stores a date within a year of `start`."""
    return abs(number - (start.date() - date(1899, 12, 30)).days) < 366


def moment_in(value: object) -> datetime:
    """A date alone is its midnight. Raises ValueError with the form to use."""
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str) and is_date(value):
        with suppress(ValueError):
            return datetime.fromisoformat(value.strip())
        readings = set()
        for form in (day + clock for day in _DAYS for clock in _CLOCKS):
            with suppress(ValueError):
                readings.add(datetime.strptime(value.strip(), form))
        if len(readings) == 1:  # 03/02/2026 has two.
            return readings.pop()
    raise ValueError(f"must be a date with the year first, as 2026-03-02 06:00, not {value!r:.60}")
