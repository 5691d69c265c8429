"""The Gantt chart: a row for each unit, and below them the orders and deliveries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gpdesign.core.dimensions import MASS
from gpdesign.report import drawing
from gpdesign.report.hover import tip_url
from gpdesign.report.times import time_axis, time_text
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.simulator.clock import Span

_STYLES: dict[str, drawing.Style] = {
    "waiting in the unit": {"facecolor": "white", "edgecolor": drawing.GREY, "hatch": "...."},
    "changeover": drawing.CHANGEOVER,
    "downtime": {"facecolor": "#52606d", "edgecolor": drawing.INK},
}
_MARKS = {
    "due": ("v", drawing.INK),
    "late": ("v", drawing.RED),
    "delivery": ("^", drawing.BLUE),
    "moved or new": ("o", drawing.RED),
}
_FROZEN: drawing.Style = {"facecolor": "#dfe6ee", "edgecolor": "none"}
_NARROWEST_LABEL = 0.012
"""The share of the axis that a bar needs for any text."""
_CROWD = 300
"""With more batches, marks are smaller."""
_MOST_MATERIAL_ROWS = 12
_SHARED = "several products"


def gantt_height(problem: NetworkProblem, schedule: NetworkSchedule) -> float:
    units = sum(len(problem.copies_of(unit)) for unit in problem.units)
    rows = units + len(set(_material_rows(problem).values()))
    return drawing.rows_height(rows, 0.46 if rows <= 16 else 0.34)


def right_edge(problem: NetworkProblem, schedule: NetworkSchedule) -> float:
    """A little past the end, so that the last transfers show."""
    times = [batch.release for batch in (*schedule.running, *(schedule.batches or ()))]
    times += [order.time for order in schedule.orders]
    last = max([*times, *(x.time for x in problem.deliveries), schedule.now or 0.0])
    return 1.02 * (last if last and problem.objective == "makespan" else problem.horizon)


def plot_gantt(problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
    _Chart(problem, schedule, ax).draw()


class _Chart:
    def __init__(self, problem: NetworkProblem, schedule: NetworkSchedule, ax: Axes) -> None:
        self.schedule, self.ax, self.measures = schedule, ax, problem.measures
        self.replay = Replay.of(problem, schedule)
        self.problem = self.replay.problem
        self.batches = [*self.replay.running, *self.replay.batches]
        self.edge = right_edge(problem, schedule)
        self.families = _families(self.problem, {batch.task for batch in self.batches})
        self.fills = drawing.colours(dict.fromkeys(self.families.values()))
        self.legend: dict[str, Artist | drawing.Style] = {}
        if len(self.fills) <= 2 * drawing.MOST_COLOURS:
            # A space keeps a task apart from a mark of the same name.
            self.legend |= {f"{name} ": drawing.solid(x) for name, x in self.fills.items()}

    def draw(self) -> None:
        ax, units = self.ax, self.problem.units
        for row, unit in enumerate(units):
            self._unit(row, unit)
        materials = _material_rows(self.problem)
        names = list(dict.fromkeys(materials.values()))
        self._transfers({m: len(units) + names.index(name) for m, name in materials.items()})
        if names:
            ax.axhline(len(units) - 0.5, color=drawing.GREY, linewidth=0.6)
        if now := self.schedule.now:
            ax.axvspan(0, now, zorder=0, **_FROZEN)
            ax.axvline(now, color=drawing.BLUE, linewidth=1.3)
            self.legend["frozen"] = _FROZEN
        drawing.frame(ax, "Batches, with their sizes", "time")
        drawing.name_rows(ax, [*units, *names])
        ax.set_xlim(0, self.edge)
        time_axis(ax, self.measures)
        for name in (*_STYLES, "paused", *_MARKS, "frozen"):  # In one order on every chart.
            if name in self.legend:
                self.legend[name] = self.legend.pop(name)
        if self.legend:
            drawing.legend(
                ax, self.legend, below=44 if self.measures and self.measures.start else 34
            )

    def _unit(self, row: int, unit: str) -> None:
        replay, own = self.replay, [batch for batch in self.batches if batch.unit == unit]
        self._bars(row, "downtime", [(x, "") for x in replay.downtime[unit].within(0, self.edge)])
        washes = [x for x in replay.changeovers if x.unit == unit]
        tips = [((x.start, x.end), f"Changeover from {x.before} to {x.after}") for x in washes]
        self._bars(row, "changeover", tips)
        waits = [x for x in own if x.release - x.end > replay.moment]
        self._bars(row, "waiting in the unit", [((x.end, x.release), self._tip(x)) for x in waits])
        pieces: dict[str, list[tuple[Span, str]]] = defaultdict(list)
        for batch in own:
            family, spans = self.families[batch.task], replay.working(batch)
            pieces[family] += [(span, self._tip(batch)) for span in spans]
            self._label(row, batch, max(spans, key=lambda x: x[1] - x[0], default=(0.0, 0.0)))
            if spans != [(batch.start, batch.end)] and batch.end > batch.start:
                self.ax.plot(
                    [batch.start, batch.end], [row, row], **_paused(self.fills[family]), zorder=1
                )
                self.legend["paused"] = Line2D([], [], **_paused(next(iter(self.fills.values()))))
        for family, bars in pieces.items():
            style = {**drawing.solid(self.fills[family]), "zorder": 2}
            drawing.bars(self.ax, row, [x for x, _ in bars], style, [tip for _, tip in bars])
        moves = [x for x in self.schedule.moves or () if x.unit == unit]
        self._marks("moved or new", [(x.start or 0.0, row - 0.36, x.change) for x in moves])

    def _label(self, row: int, batch: Batch, span: Span) -> None:
        if span[1] - span[0] >= _NARROWEST_LABEL * self.edge:
            size = drawing.rounded(batch.size)
            # Where colours repeat, only the name tells the task.
            last = size if len(self.fills) <= drawing.MOST_COLOURS else batch.task
            drawing.label_bar(self.ax, row, *span, f"{batch.task} ({size})", last)

    def _bars(self, row: int, name: str, bars: Sequence[tuple[Span, str]]) -> None:
        tips = [f"{tip or name.capitalize()}\n{self._span(*span)}" for span, tip in bars]
        if drawing.bars(self.ax, row, [span for span, _ in bars], _STYLES[name], tips):
            self.legend[name] = _STYLES[name]

    def _transfers(self, rows: dict[str, int]) -> None:
        on_time, late = [], []
        for order, time in zip(self.problem.orders, self.replay.leaves, strict=True):
            row, what = rows[order.material], f"{self._amount(order.amount)} of {order.material}"
            tip = f"{order.name or 'Order'}: {what}\ndue {self._time(order.due)}"
            if time > order.due + self.replay.moment:
                late.append((order.due, row, f"{tip}\nleaves {self._time(time)}"))
                self.ax.plot([order.due, time], [row, row], color=drawing.RED, marker="|", lw=1.5)
            else:
                on_time.append((order.due, row, tip))
        arrivals = [
            (x.time, rows[x.material], f"{self._amount(x.amount)} of {x.material} arrives")
            for x in self.problem.deliveries
        ]
        for name, marks in zip(_MARKS, (on_time, late, arrivals), strict=False):
            self._marks(name, marks)

    def _marks(self, name: str, marks: Sequence[tuple[float, float, str]]) -> None:
        if marks:
            (times, rows, tips), (marker, colour) = zip(*marks, strict=True), _MARKS[name]
            size = (30 if marker != "o" else 12) / (1 if len(self.batches) <= _CROWD else 2)
            drawn = self.ax.scatter(times, rows, size, colour, marker=marker, lw=0, zorder=4)
            drawn.set(urls=[tip_url(tip) for tip in tips], clip_on=False)
            self.legend[name] = Line2D([], [], color=colour, marker=marker, linestyle="")

    def _tip(self, batch: Batch) -> str:
        lines = [f"{batch.task} on {batch.unit}", f"size {self._amount(batch.size)}"]
        lines.append(self._span(batch.start, batch.end))
        if batch.release > batch.end + self.replay.moment:
            lines.append(f"waits until {self._time(batch.release)}")
        return "\n".join(lines)

    def _amount(self, amount: float) -> str:
        return (
            f"{drawing.rounded(amount)} {self.measures.unit(MASS) if self.measures else ''}".strip()
        )

    def _time(self, time: float) -> str:
        return time_text(time, self.measures)

    def _span(self, start: float, end: float) -> str:
        return f"{self._time(start)} to {self._time(end)}"


def _paused(colour: str) -> drawing.Style:
    return {"color": colour, "linewidth": 3, "solid_capstyle": "butt"}


def _material_rows(problem: NetworkProblem) -> dict[str, str]:
    """For each material that is ordered or delivered, the name of its row."""
    rows = {delivery.material: "deliveries" for delivery in problem.deliveries}
    rows |= {order.material: "orders" for order in problem.orders}
    names = [name for name in problem.materials if name in rows]
    few = len(names) <= _MOST_MATERIAL_ROWS
    return {name: f"{name} {rows[name]}" if few else rows[name] for name in names}


def _families(problem: NetworkProblem, run: set[str]) -> dict[str, str]:
    """What each task is coloured by: itself, or among very many the product that it leads to."""
    tasks = {name: task for name, task in problem.tasks.items() if name in run}
    if len(tasks) <= drawing.MOST_COLOURS:
        return {name: name for name in tasks}
    users = defaultdict(list)
    for name, task in tasks.items():
        for material in task.consumes:
            users[material].append(name)
    families = {}
    for name in tasks:
        reached = list(tasks[name].produces)
        for material in reached:
            made: Iterable[str] = {m: 0 for user in users[material] for m in tasks[user].produces}
            reached += [other for other in made if other not in reached]
        products = [material for material in reached if not users[material]]
        families[name] = f"for {products[0]}" if len(products) == 1 else _SHARED
    return families if len(set(families.values())) > 1 else {name: name for name in tasks}
