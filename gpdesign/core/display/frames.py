"""Tables as pandas DataFrames."""

from typing import Any

from gpdesign.core.errors import GpdesignError
from gpdesign.core.table import Table


def as_frame(table: Table) -> Any:
    """A column of numbers has NaN for its blanks, and one of dates has timestamps."""
    try:
        import pandas
    except ImportError:
        raise GpdesignError("a DataFrame needs pandas; run: pip install pandas") from None
    frame = pandas.DataFrame([list(row) for row in table.rows], columns=list(table.columns))
    for column in table.dates:
        frame[column] = pandas.to_datetime(frame[column], format="ISO8601", errors="coerce")
    blank = frame.columns[frame.isna().all()].difference(list(table.dates))
    return frame.astype(dict.fromkeys(blank, float))
