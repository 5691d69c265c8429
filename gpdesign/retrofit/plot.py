"""Pictures of a retrofit plan."""

from collections.abc import Iterator, Mapping

from matplotlib.axes import Axes

from gpdesign.core.dimensions import MASS
from gpdesign.core.measures.labels import with_unit
from gpdesign.report import drawing, layout
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import Equipment, RetrofitPlan

_STYLES = {
    "kept": layout.UNIT,
    "sold": {"facecolor": "white", "edgecolor": drawing.RED, "hatch": "xxx"},
    "bought": drawing.solid("#86cfa5"),
}


def plot_layout(plant: RetrofitPlant, plan: RetrofitPlan, ax: Axes) -> None:
    bands = _before_and_after(plant, plan)
    layout.draw_layout(ax, bands, _STYLES, in_series=True, measures=plant.measures)


def _before_and_after(plant: RetrofitPlant, plan: RetrofitPlan) -> layout.Bands:
    sites = list(_sites(plan))
    return {
        "before": [_station(name, {"kept": at.kept, "sold": at.sold}) for name, at in sites],
        "after": [_station(name, {"kept": at.kept, "bought": at.bought}) for name, at in sites],
    }


def _sites(plan: RetrofitPlan) -> Iterator[tuple[str, Equipment]]:
    for name, units in (plan.stages or {}).items():
        yield name, units
        tanks = (plan.storage or {}).get(name)
        if tanks and (tanks.kept or tanks.sold or tanks.bought):
            yield "tank", tanks


def _station(name: str, by_role: Mapping[str, Mapping[str, float]]) -> layout.Station:
    vessels = [layout.Symbol(v, role) for role, sizes in by_role.items() for v in sizes.values()]
    caption = " + ".join(drawing.rounded(vessel.volume) for vessel in vessels) or "none"
    if len(vessels) > 6:
        caption = f"{len(vessels)}, holding {drawing.rounded(sum(v.volume for v in vessels))}"
    return layout.Station(name, vessels, caption)


def plot_production(plant: RetrofitPlant, plan: RetrofitPlan, ax: Axes) -> None:
    made, unmet = layout.UNIT, {"facecolor": "white", "edgecolor": drawing.GREY}
    for row, (name, product) in enumerate(plant.products.items()):
        run = (plan.products or {})[name]
        amount = run.production
        setup = f", after a setup of {drawing.rounded(run.setup_time)}" if run.setup_time else ""
        drawing.bars(ax, row, [(amount, product.max_production)], unmet)
        drawing.bars(ax, row, [(0, amount)], made)
        sizes = map(drawing.rounded, (amount, product.max_production))
        drawing.note_at_right(ax, row, " of ".join(sizes) + setup)
    drawing.frame(ax, "Production", with_unit("amount", MASS, plant.measures))
    drawing.name_rows(ax, list(plant.products))
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(left=0)
    drawing.legend(ax, {"made": made, "could be sold": unmet})


PLOTS = {
    "layout": layout.layout_plot(plot_layout, _before_and_after),
    "production": drawing.Plot(
        plot_production, lambda plant, _: drawing.rows_height(len(plant.products), 0.3)
    ),
}
