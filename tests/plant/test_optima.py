"""The keys of real plants, mixed at random, against enumeration."""

import math
import tomllib

import pytest

import gpdesign
from tests.enumeration import least_cost, least_net_cost
from tests.real_plants import real_multiperiod, real_plant
from tests.support import CASES, seeds

NAMES = (
    *("setups_and_costs", "least_fill", "times_grow_with_size", "pumps_and_dryer", "price_list"),
    *("whole_batches", "uninterrupted_cycle", "uncertain_demand"),
)


def assert_every_fix_mends(plant, result):
    assert result.diagnosis.fixes
    for fix in result.diagnosis.fixes:
        assert gpdesign.solve(plant.replace(fix.changes)).has_solution, fix.description


@pytest.mark.parametrize("name", NAMES)
def test_a_reference_case_is_proved(name):
    if not (path := CASES / "plants" / f"{name}.toml").exists():
        pytest.skip("the reference cases are not here")
    expected = tomllib.loads(path.with_name("expected.toml").read_text())[name]["computed"]
    result = gpdesign.solve(gpdesign.load(path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", seeds(8))
def test_a_multipurpose_optimum_is_that_of_enumeration(seed):
    plant = real_plant(seed)
    result, best = gpdesign.solve(plant), least_cost(plant)
    if best == math.inf:
        assert result.status == "infeasible"
        assert_every_fix_mends(plant, result)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-5))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", seeds(6))
def test_a_multiperiod_optimum_is_that_of_enumeration(seed):
    plant = real_multiperiod(seed)
    result, best = gpdesign.solve(plant), least_net_cost(plant)
    if best == math.inf:
        assert result.status == "infeasible"
        assert_every_fix_mends(plant, result)
        return
    assert result.status == "optimal"
    assert result.objective <= best + 2e-5 * result.investment + 2e-5 * abs(best)
    outputs = zip(result.periods, plant.periods, strict=True)
    if all(run.extra_production in (0, period.max_extra_production) for run, period in outputs):
        assert result.objective == pytest.approx(best, rel=2e-5)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("generator", [real_plant, real_multiperiod])
def test_the_open_model_is_a_geometric_program_with_the_same_optimum(generator, seed):
    plant = generator(seed)
    model, result = gpdesign.formulate(plant), gpdesign.solve(plant)
    assert model.problem.is_dgp()
    alone = gpdesign.solve_gp(model.problem, reward=model.reward)
    assert alone.status == result.status
    if result.has_solution:
        assert alone.objective == pytest.approx(result.objective, rel=2e-5)
        relaxed = gpdesign.solve(plant, relax=True)
        assert relaxed.status == "optimal"
        assert relaxed.bound <= result.objective + 1e-7 * abs(result.objective)


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_an_added_constraint_holds_with_every_key(seed):
    plant = real_plant(seed)
    model, free = gpdesign.formulate(plant), gpdesign.solve(plant)
    longest = 0.97 * free.products["P1"].hours
    design = model.with_constraints(model.hours["P1"] <= longest).solve()
    assert design.products["P1"].hours <= longest * (1 + 1e-7)
    assert design.objective >= free.bound


def test_methods_that_lack_a_key_refuse_it_by_name():
    plant = real_plant(0).replace({"products.P1.setup_time": 5})
    key = plant.keys_beyond_papers[0]
    for method in ("multi-period", "partially-merged"):
        with pytest.raises(gpdesign.InputError, match=f"{key}: cannot go with this method"):
            gpdesign.solve(plant, method=method)
    plant = real_multiperiod(1)
    with pytest.raises(gpdesign.InputError, match="cannot go with the method oa"):
        gpdesign.solve(plant, method="oa")
    with pytest.raises(gpdesign.InputError, match="cannot go with the simpler designs"):
        gpdesign.multiperiod.worst_case_design(plant)
    assert any("simpler designs are left out" in note for note in gpdesign.solve(plant).notes)
