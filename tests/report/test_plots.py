"""What is drawn is read back from the axes, and compared with the result."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

import gpdesign
from gpdesign.cli import main
from gpdesign.report.labels import FittedText
from tests.analysis.sweeps.support import vessel
from tests.plants import random_plant
from tests.report.support import KINDS, solved, with_markup
from tests.support import EXAMPLES


def drawn(problem, answer, *name):
    ax = Figure().subplots()
    assert gpdesign.plot(problem, answer, *name, ax=ax) is ax.figure
    return ax


def spans(ax):
    """Each bar as (row, start, end)."""
    boxes = (path.get_extents() for bars in ax.collections for path in bars.get_paths())
    return sorted((round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes)


def areas(ax):
    vessels = (patch for patch in ax.patches if isinstance(patch, FancyBboxPatch))
    found = np.array([patch.get_width() * patch.get_height() for patch in vessels])
    return found / found[0]


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def test_vessels_are_to_scale():
    plant, design = solved("multipurpose")
    volumes = [stage.volume for stage in design.stages.values() for _ in range(stage.units)]
    assert areas(drawn(plant, design)) * volumes[0] == pytest.approx(volumes)


def test_a_relaxed_count_ends_in_a_part_of_a_vessel():
    plant = vessel().replace({"horizon": 2400})
    assert areas(drawn(plant, gpdesign.solve(plant, relax=True))) == pytest.approx([1, 1, 0.5])


def test_a_retrofit_is_shown_before_and_after_on_one_scale():
    plant, plan = solved("retrofit")
    sites = [*plan.stages.values(), *plan.storage.values()]
    volumes = sorted(
        volume
        for at in sites
        for part in (at.kept, at.sold, at.kept, at.bought)
        for volume in part.values()
    )
    found = np.sort(areas(drawn(plant, plan, "layout")))
    assert found / found[0] * volumes[0] == pytest.approx(volumes)


def test_campaign_bars_add_up_to_each_products_hours():
    plant, design = solved("multipurpose")
    ax = drawn(plant, design, "campaigns")
    for row, label in enumerate(ax.get_yticklabels()):
        hours = sum(end - start for at, start, end in spans(ax) if at == row)
        assert hours == pytest.approx(design.products[label.get_text()].hours)


def test_capacity_is_what_each_period_could_make_in_its_horizon():
    plant, design = solved("multiperiod")
    capacity = [
        sum(period.demand.values()) * (1 + plan.extra_production) * period.horizon / plan.hours
        for period, plan in zip(plant.periods, design.periods, strict=True)
    ]
    assert drawn(plant, design, "capacity").lines[0].get_ydata()[::2] == pytest.approx(capacity)


def test_the_gantt_chart_has_waits_changeovers_and_downtime():
    ax = drawn(*solved("network"), "gantt")
    assert spans(ax) == [(0, 0, 2), (0, 2, 3), (0, 3, 4.5), (0, 5, 7), (0, 8, 9)]
    assert legend(ax) == ["boil", "fry", "waiting in the unit", "changeover", "downtime"]


def test_profiles_step_with_the_stock_and_name_their_limits():
    stocks, utilities = (drawn(*solved("network"), name) for name in ("stocks", "utilities"))
    times, heights = stocks.lines[0].get_data()
    assert list(times[::2]) == [0, 3, 7]
    assert (heights[0] - heights[::2]) / (heights[0] - heights[-1]) == pytest.approx([0, 5 / 8, 1])
    assert [ax.texts[0].get_text() for ax in (stocks, utilities)] == [
        "peak 80 of 90",
        "peak 4 of 5",
    ]


def test_runs_wrap_round_the_cycle():
    problem, schedule = solved("cyclic")
    bars = spans(drawn(problem, schedule, "cycle"))
    assert max(end for _, _, end in bars) <= schedule.cycle_time * (1 + 1e-12)
    for row, stage in enumerate(problem.stages):
        busy = sum(end - start for at, start, end in bars if at == row)
        assert busy == pytest.approx(schedule.cycle_time - schedule.idle_time[stage])


def test_the_tornado_shows_both_sides_of_a_kink():
    plant = vessel()  # Its one vessel is full at max_volume, so more demand is infeasible.
    found = gpdesign.sensitivity(plant)
    ax = drawn(plant, found)
    names = [label.get_text() for label in ax.get_yticklabels()]
    falls, rises = np.split(np.array([text.get_text() for text in ax.texts]), 2)
    row = names.index("products.A.demand")
    assert (falls[row], rises[row]) == ("-0.6", "infeasible")
    assert ax.patches[len(names) + names.index("stages.R.cost_coefficient")].get_width() == (
        pytest.approx(1)
    )


def test_a_sweep_is_drawn_with_its_switches():
    sweep = gpdesign.sweep(vessel(), {"horizon": [1000, 4000, 8000]})
    curve, counts = gpdesign.plot(vessel(), sweep).axes
    assert list(curve.lines[0].get_ydata()[1:]) == sweep["objective"][1:]
    marks = [line.get_xdata()[0] for line in curve.lines if line.get_linestyle() == "--"]
    assert marks == pytest.approx([2000, 3000, 6000], rel=1e-5)
    assert [label.get_text() for label in counts.get_yticklabels()] == ["R units"]


@pytest.mark.parametrize(
    ("arguments", "lines", "bars"),
    [
        ({"vary": {"horizon": "6000:9000:3", "stages.R.max_units": [1, 2]}}, 2, 0),
        ({"vary": {"horizon": "6000:9000:3"}, "scenarios": [{}, {"products.A.demand": 1e5}]}, 2, 0),
        ({"scenarios": {"a": {"horizon": 1}, "b": {}}}, 0, 2),
        ({"vary": {"stages.R.min_volume": "uniform(1,2)"}, "samples": 4}, 3, 5),
    ],
)
def test_other_sweeps_are_curves_bars_or_a_histogram(arguments, lines, bars):
    (ax,) = gpdesign.plot(vessel(), gpdesign.sweep(vessel(), **arguments)).axes
    assert (len(ax.lines), len(ax.patches)) == (lines, bars)


def test_bounds_go_by_the_clock_or_once_saved_by_nodes():
    plant, design = solved("multipurpose")
    saved = type(design).from_dict(design.to_dict())
    fresh, loaded = (drawn(plant, each, "bounds") for each in (design, saved))
    assert (fresh.get_xlabel(), loaded.get_xlabel()) == ("seconds", "nodes")
    assert [line.get_ydata()[-1] for line in loaded.lines] == [design.objective, design.bound]


@pytest.mark.parametrize("kind", KINDS)
def test_names_are_never_formulas(kind):
    # Each name has a formula that does not parse, so drawing one as mathtext would raise.
    figure = gpdesign.plot(*with_markup(kind))
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    texts = [label.get_text() for ax in figure.axes for label in ax.get_yticklabels()]
    texts += [name for ax in figure.axes if ax.get_legend() for name in legend(ax)]
    assert any(text.startswith("_<img") for text in texts)
    assert not any("\x1b" in text for text in texts)


def test_thirty_long_names_neither_collide_nor_leave_the_picture():
    data = random_plant(0, 30, 2).to_dict()
    long = "Polyvinyl acetate emulsion with high solids, for export in drums, grade "
    data["products"] = {long + name: product for name, product in data["products"].items()}
    plant = gpdesign.MultipurposePlant.from_dict(data)
    figure = gpdesign.plot(plant, gpdesign.solve(plant), "campaigns")
    figure.draw_without_rendering()
    labels = figure.axes[0].get_yticklabels()
    boxes = [label.get_window_extent() for label in labels]
    assert len({label.get_text() for label in labels}) == 30
    assert all(box.count_overlaps(boxes) == 1 and box.x0 >= 0 for box in boxes)


def test_a_label_gives_way_to_a_shorter_one_and_then_to_none():
    ax, shown = Figure().subplots(), []
    FigureCanvasAgg(ax.figure)
    for width in (0.9, 0.06, 0.004):
        shown.append(
            ax.add_artist(FittedText((0, 0, width, 0.04), ["distil (120)", "120"], 8, "k"))
        )
    ax.figure.canvas.draw()
    assert [label.get_text() for label in shown] == ["distil (120)", "120", ""]


def test_an_infeasible_result_draws_its_verdict():
    plant = vessel().replace({"horizon": 1})
    (ax,) = gpdesign.plot(plant, gpdesign.solve(plant)).axes
    assert ax.texts[0].get_text().startswith("Infeasible")


def test_bad_requests_are_refused():
    plant, design = solved("multipurpose")
    with pytest.raises(gpdesign.InputError, match="did you mean 'campaigns'"):
        gpdesign.plot(plant, design, "campaign")
    with pytest.raises(gpdesign.InputError, match="does not fit"):
        gpdesign.plot(plant.replace({"horizon": 10}), design)
    with pytest.raises(gpdesign.InputError, match="a problem and then its result"):
        gpdesign.plot(design, plant)
    with pytest.raises(gpdesign.InputError, match="holds one plot"):
        drawn(plant, design, "layout", "bounds")


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("solve --panels bounds", "a.PNG", b"\x89PNG"),
        ("sensitivity", "a.svg", b"<?xml"),
        ("sweep --vary horizon=7000,8000", "a.pdf", b"%PDF"),
    ],
)
def test_each_command_writes_a_plot(tmp_path, command, name, start):
    gpdesign.save(vessel(), tmp_path / "plant.json")
    first, *flags = command.split()
    assert main([first, str(tmp_path / "plant.json"), *flags, "--plot", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot a.jpg", "one of .png, .svg, .pdf"),
        ("--plot missing/a.png", "does not exist"),
        ("--plot a.png --panels gantt", "unknown plot 'gantt'"),
        ("--panels layout", "add --plot"),
        ("--report a.txt", "one of .html"),
    ],
)
def test_a_bad_output_is_refused_before_the_solve(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["solve", str(EXAMPLES / "multipurpose.toml"), *flags.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
