"""Numbers with units, and dates, become bare numbers in a problem's measures."""

import random
import subprocess
import sys
from datetime import datetime, timedelta
from functools import cache

import pint
import pytest

import gpdesign
from gpdesign.core.dimensions import INSTANT, LOAD, MASS, VOLUME
from gpdesign.core.measures.labels import labelled
from gpdesign.core.measures.numbers import entries
from gpdesign.core.measures.record import Measures
from gpdesign.core.measures.units import parse_unit, ratio
from gpdesign.core.register import all_kinds
from gpdesign.core.shapes import keys_of, numbers_in
from gpdesign.core.table import Table
from tests.files.support import EVERY_KEY, KINDS, PLANT
from tests.support import EXAMPLES, example, seeds

MEASURES = {"mass": "kg", "volume": "L", "time": "h", "money": "EUR"}
MEASURED = PLANT.replace({"measures": MEASURES})
SIZES = {
    "mass": {"kg": 1, "t": 1000, "g": 1e-3, "lb": 0.45359237},
    "volume": {"L": 1, "m3": 1000, "hL": 100},
    "time": {"h": 1, "min": 1 / 60, "d": 24, "s": 1 / 3600},
    "money": {"EUR": 1},
    "load": {"kW": 1},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_number_knows_its_dimension(kind):
    numbers = dict(numbers_in(keys_of(all_kinds()[kind].problem)))
    assert len(numbers) > 10
    assert [path for path, number in numbers.items() if number.mark is None] == []


@cache
def optimum(kind):
    return gpdesign.solve(example(kind)).objective


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("kind", KINDS)
def test_an_example_in_random_mixed_units_has_the_same_optimum(tmp_path, kind, seed):
    """The measures are drawn too, so a field with the wrong mark changes the optimum."""
    draw, problem = random.Random(f"{kind} {seed}"), example(kind)
    measures = {key: draw.choice(list(SIZES[key])) for key in MEASURES}
    changes = {"measures": measures}
    for entry in entries(keys_of(type(problem)), problem.to_dict(), bare=True):
        value, words = entry.value, []
        for measure, power in entry.dimension.powers.items():
            word, size = draw.choice(list(SIZES[measure].items()))
            value, words = value / size**power, [*words, f"{word}^{power}"]
        changes[entry.path] = f"{value!r} {' '.join(words)}" if words else value
    gpdesign.save(problem.replace(changes), tmp_path / "mixed.xlsx")
    found = gpdesign.solve(gpdesign.load(tmp_path / "mixed.xlsx"))
    per_time = SIZES["time"][measures["time"]] if kind == "cyclic" else 1
    assert found.objective == pytest.approx(optimum(kind) * per_time, rel=3e-4)


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("m³/t", "L/kg", 1),
        ("kt", "t", 1000),
        ("Kg", "Tonnes", 0.001),
        ("thousands of kg", "t", 1),
        ("'000 t", "kt", 1),
        ("10^3 L", "cubic metres", 1),
        ("k€ per 1000 kg", "EUR/kg", 1),
        ("$/kg h", "USD/(t·d)", 24_000),
        ("kg h-1", "t/d", 0.024),
        ("EUR/MWh", "EUR/kW/h", 0.001),
        ("h/batch", "min", 60),
        ("gal/h", "gal/min", 1 / 60),
    ],
)
def test_units_as_engineers_write_them(given, wanted, factor):
    assert ratio(parse_unit(given), parse_unit(wanted)) == pytest.approx(factor, rel=1e-14)


def test_text_quantities_and_durations_give_the_exact_numbers():
    units = pint.UnitRegistry()
    changes = {
        "horizon": timedelta(days=250),
        "products.Amber.demand": 200 * units.tonne,
        "products.Amber.processing_time.Reactor": "1230 min",
        "products.Amber.size_factor.Mixer": units("2.5 m^3/t"),
        "stages.Mixer.max_volume": "2.5 m3",
        "stages.Mixer.cost_coefficient": "€250",
    }
    assert MEASURED.replace(changes) == MEASURED
    assert PLANT.replace({"measures.mass": units.tonne}).measures.mass == "t"
    stage = {"cost_coefficient": 1, "cost_exponent": 1, "standard_volumes": [1, 2.5] * units("m^3")}
    changed = MEASURED.replace({"stages.Mixer": stage})
    assert changed.stages["Mixer"].standard_volumes == (1000, 2500)


def test_a_cost_law_converts_with_its_exponent():
    changed = MEASURED.replace({"stages.Mixer.cost_coefficient": "1000 EUR/m3^0.6"})
    assert changed.stages["Mixer"].cost_coefficient == pytest.approx(1000**0.4)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("horizon", "5 kg", "'kg' is a unit of the wrong kind; this needs h"),
        ("horizon", "5 m", "'m' is a unit of the wrong kind"),
        ("horizon", "1 year", "'year' may be that of the calendar"),
        ("horizon", "2026-03-02", "is a date"),
        ("horizon", "1,200 h", "must be a number"),
        ("products.Blue.demand", "3 MT", "'MT' may be a metric ton or a megatonne"),
        ("products.Blue.demand", "3 tons", "'ton' may be a metric, a short or a long ton"),
        ("products.Blue.demand", "3 bags", "'bags' is no known unit"),
        ("products.Blue.demand", "3 t/h", "'t/h' is a unit of the wrong kind"),
        ("products.Blue.demand", "-3 t", "must be above 0, not -3000"),
        ("products.Blue.demand", "1e308 kt", "must be a finite number"),
        ("stages.Mixer.cost_exponent", "0.6 kg", "this needs a pure number"),
        ("stages.Mixer.cost_coefficient", "5 USD", "both USD and EUR, and is never converted"),
        ("measures.mass", "h", "'h' is not a unit of mass"),
        ("measures.start", "2026-03-02", "a multipurpose problem has no dates"),
    ],
)
def test_a_unit_that_could_mislead_is_refused_by_name(path, value, cause):
    with pytest.raises(gpdesign.InputError) as caught:
        MEASURED.replace({path: value})
    ((where, message),) = caught.value.faults
    assert where == path and cause in message


def test_a_unit_beside_bare_numbers_needs_its_measure():
    with pytest.raises(gpdesign.InputError, match=r"\[measures\] names no time"):
        PLANT.replace({"horizon": "250 d"})
    times = {path: f"{value * 60} min" for path, value in PLANT.inputs().items() if "time" in path}
    plant = PLANT.replace({"horizon": "6000 h", **times})
    assert (plant.measures.time, plant.products) == ("h", PLANT.products)


def test_dates_become_times_and_a_utility_keeps_its_own_unit():
    week = gpdesign.load(EVERY_KEY / "network.toml")
    assert week.measures.start == datetime(2026, 3, 2, 6)
    assert (week.horizon, week.orders[0].due, week.downtime["Mixer"]) == (24, 16, ((8, 9),))
    assert week.measures.loads == {"Power": "kW"}
    assert week.tasks["Mix"].units["Mixer"].utilities["Power"].fixed == 10
    assert week.utilities["Power"].price == ((0, 0.1), (12, 0.05))
    assert week.replace({"utilities.Power.limit": "1 MW"}).utilities["Power"].limit == 1000


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("orders.SO-17.due", "03/02/2026", "the year first"),
        ("orders.SO-17.due", "2026-03-01", "is before the start"),
        ("orders.SO-17.due", "2026-03-02T12:00+01:00", "has a time zone"),
        ("materials.Base.max_wait", "2026-03-03", "is a date"),
        ("utilities.Power.limit", "3 t/h", "this needs kW"),
    ],
)
def test_a_date_or_a_load_that_could_mislead_is_refused(path, value, cause):
    with pytest.raises(gpdesign.InputError, match=cause):
        gpdesign.load(EVERY_KEY / "network.toml").replace({path: value})


def test_a_network_may_measure_its_amounts_by_volume():
    changes = {"measures": {"volume": "hL"}, "materials.Clear.demand": "2 m3"}
    brewery = example("network").replace(changes)
    assert (brewery.materials["Clear"].demand, brewery.measures.unit(MASS)) == (20, "hL")


def test_a_result_keeps_and_shows_the_measures(tmp_path):
    design = gpdesign.solve(MEASURED)
    gpdesign.save(design, tmp_path / "design.json")
    saved = gpdesign.load_result(tmp_path / "design.json")
    assert saved.measures == MEASURED.measures and " EUR (bound" in saved.headline()
    assert "measures" not in gpdesign.solve(PLANT).to_dict()


def test_headers_get_units_and_times_get_dates():
    measures = Measures(volume="L", time="h", start="2026-03-02", loads={"a": "kW", "b": "t/h"})
    dimensions = {"size": VOLUME, "end": INSTANT, "peak": LOAD}
    table = Table("", ("name", *dimensions), [("a", 1, 1.5, 2), ("b", 3, 30, 4)], False, dimensions)
    shown = labelled(table, measures)
    assert shown.columns == ("name", "size (L)", "end", "peak", "unit of peak")
    assert shown.rows[1] == ("b", 3, "2026-03-03 06:00", 4, "t/h")
    kept = labelled(table, measures, for_reading=False)
    assert (kept.columns[2], kept.rows[0][2], kept.rows[0][-1]) == (
        "end (h)",
        1.5,
        "2026-03-02 01:30",
    )


def test_pint_is_imported_only_for_a_unit():
    script = (
        "import sys, gpdesign; plant = gpdesign.load(sys.argv[1])\n"
        f"plant = plant.replace({{'measures': {MEASURES}}}); print('pint' in sys.modules)\n"
        "plant.replace({'horizon': '3 d'}); print('pint' in sys.modules)"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "multipurpose.toml"]
    assert subprocess.run(command, capture_output=True).stdout.split() == [b"False", b"True"]
