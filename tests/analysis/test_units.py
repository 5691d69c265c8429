"""What a sensitivity study says does not depend on the units of the file."""

import random

import numpy as np
import pytest

import gpdesign
from gpdesign.analysis.sensitivity.plot import _effects
from tests.magnitudes import MASSES, TIMES, VOLUMES, in_units
from tests.multiperiod.plants import odd_plant as odd_periods
from tests.plants import odd_plant
from tests.real_plants import real_multiperiod, real_plant
from tests.retrofit.plants import odd_retrofit
from tests.support import example, seeds

FAMILIES = {
    "multipurpose": odd_plant,
    "multiperiod": odd_periods,
    "retrofit": lambda seed: odd_retrofit(seed, most_units=2),
    "real keys": real_plant,
    "real keys by period": real_multiperiod,
}


def assert_same_story(plant, *units):
    other = in_units(plant, *units, money=1)[0]
    found, again = gpdesign.sensitivity(plant), gpdesign.sensitivity(other)
    assert found.status == again.status
    if not found.has_answer:
        return found
    assert list(found.statements.items()) == list(again.statements.items())
    assert not set(found.exponents) & set(found.statements)
    bars, other_bars = _effects(plant, found)[0], _effects(other, again)[0]
    assert list(bars) == list(other_bars)
    for path, sides in bars.items():
        expected = np.array(other_bars[path], float)
        assert np.array(sides, float) == pytest.approx(expected, 1e-3, 1e-6, nan_ok=True)
    return found


@pytest.mark.parametrize("kind", ["multipurpose", "multiperiod", "retrofit"])
def test_the_examples_in_tonnes_cubic_metres_and_days(kind):
    assert assert_same_story(example(kind), 1e-3, 1e-3, 1 / 24).statements


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("kind", FAMILIES)
def test_any_plant_in_any_units(kind, seed):
    draw = random.Random(seed)
    assert_same_story(FAMILIES[kind](seed), *map(draw.choice, (MASSES, VOLUMES, TIMES)))


def test_exponents_are_listed_apart_with_the_reason():
    found = gpdesign.sensitivity(example("multipurpose"))
    assert list(found.elasticities)[-4:] == sorted(
        found.exponents, key=lambda path: -found.elasticities[path]
    )
    assert max(found.elasticities.values()) == pytest.approx(2.37, abs=0.01)
    assert "changes with the unit" in found.headline()
    assert "exponent" not in " ".join(found.statements)
