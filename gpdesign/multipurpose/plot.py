"""Pictures of a multipurpose design."""

from matplotlib.axes import Axes

from gpdesign.core.dimensions import RATE, TIME
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.table import figure
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.report import drawing, layout


def plot_layout(plant: MultipurposePlant, design: MultipurposeDesign, ax: Axes) -> None:
    styles = {"unit": layout.UNIT, "tank": layout.TANK}
    layout.draw_layout(
        ax, _stations(plant, design), styles, _is_one_line(plant), measures=plant.measures
    )


def _is_one_line(plant: MultipurposePlant) -> bool:
    return all(all(map(each.visits, plant.stages)) for each in plant.products.values())


def _stations(plant: MultipurposePlant, design: MultipurposeDesign) -> layout.Bands:
    stations, is_one_line = [], _is_one_line(plant)
    for name, stage in (design.stages or {}).items():
        users = [key for key, product in plant.products.items() if product.visits(name)]
        note = f"for {', '.join(users)}" if users else "unused"
        if len(note) > 40:
            note = f"for {len(users)} product{'s' * (len(users) > 1)}"
        note = "" if is_one_line else note
        if stage.rate is None:
            sized = {"unit": stage.units}, stage.in_phase, stage.size
            stations.append(layout.stage_station(name, *sized, note=note))
        else:
            unit = plant.measures.unit(RATE, name) if plant.measures else ""
            stations.append(
                layout.rate_station(name, "unit", stage.in_phase, stage.rate, note, unit)
            )
        if tank := (design.storage or {}).get(name):
            vessel = layout.Symbol(tank.volume, "tank")
            stations.append(layout.Station("tank", [vessel], drawing.rounded(tank.volume)))
    return {"": stations}


def plot_campaigns(plant: MultipurposePlant, design: MultipurposeDesign, ax: Axes) -> None:
    stretches = {name: _stretches(design, name) for name in plant.products}
    in_order = sorted(stretches, key=lambda name: [start for start, _ in stretches[name]])
    for row, (name, colour) in enumerate(drawing.colours(in_order).items()):
        spans = stretches[name]
        drawing.bars(
            ax, row, spans, drawing.solid(colour), [_tip(design, name, *span) for span in spans]
        )
        for start, end in spans:
            drawing.label_bar(ax, row, start, end, drawing.rounded(end - start))
    drawing.frame(ax, "Campaigns", with_unit("time", TIME, plant.measures))
    drawing.name_rows(ax, in_order)
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, plant.horizon)


def _tip(design: MultipurposeDesign, name: str, start: float, end: float) -> str:
    run = (design.products or {})[name]
    made = f"{figure(run.batches)} batches of {figure(run.batch_size)} in all"
    return f"{name}: {figure(start)} to {figure(end)}; {made}"


def _stretches(design: MultipurposeDesign, product: str) -> list[tuple[float, float]]:
    """When the product runs, with campaigns that follow one another joined."""
    spans: list[tuple[float, float]] = []
    for campaign in design.campaigns or ():
        if product in campaign.products:
            goes_on = spans and campaign.start <= spans[-1][1] * (1 + 1e-9)
            spans.append((spans.pop()[0] if goes_on else campaign.start, campaign.end))
    return spans


PLOTS = {
    "layout": layout.layout_plot(plot_layout, _stations),
    "campaigns": drawing.Plot(
        plot_campaigns, lambda plant, _: drawing.rows_height(len(plant.products), 0.3)
    ),
}
