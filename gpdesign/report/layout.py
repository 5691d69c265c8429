"""A plant as a row of stations, each vessel with an area in proportion to its volume."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

from gpdesign.core.dimensions import VOLUME
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.measures.record import Measures
from gpdesign.report.drawing import GREY, INK, Plot, Style, frame, legend, rounded, solid
from gpdesign.report.labels import FittedText

UNIT, TANK = solid("#7fb2e5"), solid("#cbd2d9")
_FEWEST_ACROSS, _MOST_ACROSS = 6, 8
_MOST_VESSELS, _MOST_PUMPS = 60, 8
# In widths of a station: the room for its vessels, and the lines of text below them.
_WIDE, _HIGH, _NAME, _LINE = 0.8, 0.76, 0.25, 0.13
_TALL, _SPACED = 1.5, 1.15
_INCHES = 9.8
_ARROW: Style = {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkA": 0, "shrinkB": 0, "lw": 0.8}


class Symbol(NamedTuple):
    volume: float
    role: str


class Station(NamedTuple):
    name: str
    vessels: Sequence[Symbol]
    caption: str
    abreast: int | None = None
    """How many stand side by side, if that has a meaning."""
    note: str = ""
    pumps: Sequence[str] = ()
    """The role of each semicontinuous unit. These have no volume, and are all drawn alike."""


Bands = Mapping[str, Sequence[Station]]
"""Versions of one plant by their titles, such as before and after, with the same stations."""


def _like_units(counts: Mapping[str, float], in_phase: float, volume: float) -> list[Symbol]:
    """So many units in each role. The fraction of a relaxed count is a smaller vessel."""
    abreast = math.ceil(in_phase - 1e-6)
    return [
        Symbol(volume * in_phase / abreast * min(count - unit, 1), role)
        for role, count in counts.items()
        for unit in range(min(math.ceil(count - 1e-6), _MOST_VESSELS))
        for _ in range(min(abreast, _MOST_VESSELS))
    ]


def stage_station(
    name: str, counts: Mapping[str, float], in_phase: float, volume: float, note: str = ""
) -> Station:
    shares = in_phase > 1 + 1e-6
    phase = f"{in_phase:.3g} in phase × " * shares
    caption = f"{sum(counts.values()):.4g} × {phase}{rounded(volume)}"
    abreast = math.ceil(in_phase - 1e-6) if shares else None
    return Station(name, _like_units(counts, in_phase, volume), caption, abreast, note)


def rate_station(
    name: str, role: str, count: float, rate: float, note: str = "", unit: str = ""
) -> Station:
    """Semicontinuous units side by side, such as pumps or dryers."""
    caption = f"{count:.4g} × rate {rounded(rate)} {unit}".strip()
    return Station(
        name, (), caption, note=note, pumps=[role] * min(math.ceil(count - 1e-6), _MOST_PUMPS)
    )


def layout_plot(draw: Callable[[Any, Any, Axes], None], bands: Callable[[Any, Any], Bands]) -> Plot:
    def height(problem: Any, result: Any) -> float:
        grid = _Grid(bands(problem, result))
        return _INCHES * grid.height / grid.width

    return Plot(draw, height, has_axes=False)


def draw_layout(
    ax: Axes,
    bands: Bands,
    styles: Mapping[str, Style],
    in_series: bool,
    measures: Measures | None = None,
) -> None:
    """`in_series` joins the stations with arrows."""
    grid = _Grid(bands)
    stations = [station for band in bands.values() for station in band]
    scale = min((_largest_scale(station) for station in stations if station.vessels), default=1)
    for depth, (title, band) in enumerate(bands.items()):
        for place, station in enumerate(band):
            x, y = grid.centre(depth, place)
            _draw_vessels(ax, station, x, y, scale, styles)
            _draw_pumps(ax, station, x, y, styles)
            _draw_words(ax, station, x, y - _HIGH / 2, grid.step)
            if in_series and place < len(band) - 1:
                ends = ((x + grid.step / 2 + side * (grid.step / 2 - 0.42), y) for side in (-1, 1))
                ax.add_patch(FancyArrowPatch(*ends, color=GREY, **_ARROW))
            if title and place % grid.across == 0:
                ax.text(0.08, y, title, rotation=90, ha="center", va="center", color=GREY, size=10)
    frame(ax, with_unit("Plant, with areas to the scale of volumes", VOLUME, measures))
    ax.set(xlim=(0, grid.width), ylim=(-grid.height, 0), aspect="equal", anchor="NW")
    ax.set_axis_off()
    roles = {vessel.role for station in stations for vessel in station.vessels}
    if len(roles) > 1:
        legend(ax, {role: style for role, style in styles.items() if role in roles}, below=0)


class _Grid:
    """Stations run across and wrap; the bands alternate down the page."""

    def __init__(self, bands: Bands) -> None:
        count = max(map(len, bands.values()))
        longest = max(len(station.name) for band in bands.values() for station in band)
        rows = math.ceil(count / (_MOST_ACROSS if longest <= 24 else _FEWEST_ACROSS))
        has_notes = any(station.note for band in bands.values() for station in band)
        self.across, self._bands = math.ceil(count / rows), len(bands)
        self._margin = 0.2 if any(bands) else 0.0
        self._pitch = _HIGH + _NAME + _LINE * (1 + has_notes) + 0.1
        self.width = max(self.across, _FEWEST_ACROSS) + self._margin
        self.height = rows * self._bands * self._pitch
        self.step = min((self.width - self._margin) / self.across, 2.0)

    def centre(self, band: int, place: int) -> tuple[float, float]:
        row, column = divmod(place, self.across)
        top = (row * self._bands + band) * self._pitch
        return self._margin + (column + 0.5) * self.step, -top - 0.05 - _HIGH / 2


def _arrangement(station: Station) -> tuple[float, int]:
    """The widest that a vessel can be drawn, and how many then stand side by side."""
    count = min(len(station.vessels), _MOST_VESSELS)

    def widest(abreast: int) -> float:
        return min(_WIDE / abreast, _HIGH / _TALL / math.ceil(count / abreast)) / _SPACED

    abreast = min(station.abreast or max(range(1, count + 1), key=widest), count)
    return widest(abreast), abreast


def _largest_scale(station: Station) -> float:
    largest = max(vessel.volume for vessel in station.vessels)
    return _arrangement(station)[0] / math.sqrt(largest) if largest > 0 else math.inf


def _draw_vessels(
    ax: Axes, station: Station, x: float, y: float, scale: float, styles: Mapping[str, Style]
) -> None:
    vessels = station.vessels[:_MOST_VESSELS]
    if vessels:
        abreast = _arrangement(station)[1]
        slot = _SPACED * scale * math.sqrt(max(vessel.volume for vessel in vessels))
        rows = math.ceil(len(vessels) / abreast)
        for place, vessel in enumerate(vessels):
            row, column = divmod(place, abreast)
            in_row = min(abreast, len(vessels) - row * abreast)
            across, down = column - (in_row - 1) / 2, row - (rows - 1) / 2
            at = x + across * slot, y - down * slot * _TALL
            _draw_vessel(ax, *at, scale * math.sqrt(vessel.volume), styles[vessel.role])


def _draw_pumps(
    ax: Axes, station: Station, x: float, y: float, styles: Mapping[str, Style]
) -> None:
    count = len(station.pumps)
    for place, role in enumerate(station.pumps):
        pitch = min(_WIDE / count, 0.2)
        centre = x + (place - (count - 1) / 2) * pitch, y
        ax.add_patch(Circle(centre, pitch / 2 / _SPACED, linewidth=0.8, **styles[role]))


def _draw_words(ax: Axes, station: Station, x: float, top: float, width: float) -> None:
    for text, height, size, colour, weight in (
        (station.name, _NAME, 9.5, INK, "bold"),
        (station.caption, _LINE, 9, INK, "normal"),
        (station.note, _LINE, 8, GREY, "normal"),
    ):
        if text:
            box = (x - 0.48 * width, top - height, x + 0.48 * width, top)
            ax.add_artist(FittedText(box, [text], size, colour, fontweight=weight))
        top -= height


def _draw_vessel(ax: Axes, x: float, y: float, width: float, style: Style) -> None:
    corner, shape = (x - width / 2, y - _TALL * width / 2), f"round,pad=0,rounding_size={width / 3}"
    ax.add_patch(FancyBboxPatch(corner, width, _TALL * width, shape, linewidth=0.8, **style))
