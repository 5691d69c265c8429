"""A schedule's time in a plot: with its unit, or as dates where it has a `start`."""

from datetime import datetime, timedelta

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from gpdesign.core.dimensions import TIME
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.measures.record import Measures
from gpdesign.report.drawing import number_axis, rounded


def time_axis(ax: Axes, measures: Measures | None) -> None:
    """Label the x axis, whose data stay plain times. Call it after `frame` and `profiles`."""
    number_axis(ax.xaxis)
    ax.xaxis.label.set_text(with_unit("time", TIME, measures))
    if measures and measures.start and (later := measures.moment(1)):
        calendar = _Calendar(measures.start.replace(tzinfo=None), later - measures.start)
        ax.xaxis.set_major_locator(calendar)
        ax.xaxis.set_major_formatter(_Dates(calendar))
        ax.xaxis.label.set_text(f"from {time_text(0, measures)}")


def time_text(time: float, measures: Measures | None) -> str:
    """For a label or a tip."""
    if measures and (moment := measures.moment(time)):
        return f"{moment:%a %d %b %Y %H:%M}"
    return f"{rounded(time)} {measures.unit(TIME) if measures else ''}".strip()


class _Calendar(Locator):
    """Ticks on whole hours and days."""

    def __init__(self, start: datetime, step: timedelta) -> None:
        self.start, self.step = start, step

    def __call__(self) -> list[float]:
        assert self.axis is not None
        ends = [self.start + self.step * float(end) for end in self.axis.get_view_interval()]
        ticks = dates.AutoDateLocator(minticks=4, maxticks=11).tick_values(*ends)  # type: ignore[no-untyped-call]
        moments = dates.num2date(ticks)  # type: ignore[no-untyped-call]
        return [(moment.replace(tzinfo=None) - self.start) / self.step for moment in moments]


class _Dates(Formatter):
    """The time of day unless every tick is at midnight, and the day wherever it changes."""

    def __init__(self, calendar: _Calendar) -> None:
        self._calendar = calendar

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{self._moment(x):%d %b %H:%M}"

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = [self._moment(value) for value in values]
        if not any(moment.hour or moment.minute for moment in moments):
            return [f"{moment:%a %d %b}" for moment in moments]
        days = [None, *(moment.date() for moment in moments)]
        return [
            f"{moment:%H:%M}" + f"\n{moment:%a %d %b}" * (moment.date() != before)
            for moment, before in zip(moments, days, strict=False)
        ]

    def _moment(self, time: float) -> datetime:
        return self._calendar.start + self._calendar.step * time + timedelta(seconds=0.5)
