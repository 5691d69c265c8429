"""Pictures of a multipurpose design."""

from matplotlib.axes import Axes

from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.report import drawing, layout


def plot_layout(plant: MultipurposePlant, design: MultipurposeDesign, ax: Axes) -> None:
    styles = {"unit": layout.UNIT, "tank": layout.TANK}
    layout.draw_layout(ax, _stations(plant, design), styles, _is_one_line(plant))


def _is_one_line(plant: MultipurposePlant) -> bool:
    return all(len(each.size_factor) == len(plant.stages) for each in plant.products.values())


def _stations(plant: MultipurposePlant, design: MultipurposeDesign) -> layout.Bands:
    stations, is_one_line = [], _is_one_line(plant)
    for name, stage in (design.stages or {}).items():
        users = [key for key, product in plant.products.items() if name in product.size_factor]
        note = f"for {', '.join(users)}" if users else "unused"
        if len(note) > 40:
            note = f"for {len(users)} product{'s' * (len(users) > 1)}"
        sized = {"unit": stage.units}, stage.in_phase, stage.volume
        stations.append(layout.stage_station(name, *sized, note="" if is_one_line else note))
        if tank := (design.storage or {}).get(name):
            vessel = layout.Symbol(tank.volume, "tank")
            stations.append(layout.Station("tank", [vessel], drawing.rounded(tank.volume)))
    return {"": stations}


def plot_campaigns(plant: MultipurposePlant, design: MultipurposeDesign, ax: Axes) -> None:
    stretches = {name: _stretches(design, name) for name in plant.products}
    in_order = sorted(stretches, key=lambda name: [start for start, _ in stretches[name]])
    for row, (name, colour) in enumerate(drawing.colours(in_order).items()):
        spans = stretches[name]
        drawing.bars(ax, row, spans, drawing.solid(colour))
        for start, end in spans:
            drawing.label_bar(ax, row, start, end, drawing.rounded(end - start))
    drawing.frame(ax, "Campaigns", "time")
    drawing.name_rows(ax, in_order)
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, plant.horizon)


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
