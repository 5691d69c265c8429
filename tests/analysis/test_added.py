"""The analyses of a model with added constraints, against solves of that model written anew."""

import pickle

import cvxpy as cp
import pytest

import gpdesign
from gpdesign.analysis.added import AddedConstraints
from gpdesign.multipurpose import multi_period_model
from tests.analysis.plants import one_vessel
from tests.multiperiod.plants import growing_plant
from tests.plants import random_plant, with_tanks
from tests.real_plants import large_real_plant
from tests.retrofit.plants import random_retrofit
from tests.support import example, long_run_only


def hours_of_a_product(model, limit):
    return model.hours["A"] <= limit


def hours_with_real_keys(model, limit):
    return model.hours["P1"] <= limit


def batches_beside_tanks(model, limit):
    return model.batch_size["P1"] <= limit


def tank_volumes(model, limit):
    (volume,) = (each for each in model.problem.variables() if each.name() == "tank_volume")
    return cp.sum(volume) <= limit


def batch_of_a_period(model, limit):
    return model.batch_size("P1") <= limit


def new_volume(model, limit):
    return sum(v for site in model.volumes.values() for n, v in site.items() if "new" in n) <= limit


def constrained(rule, plant, limit):
    model = gpdesign.formulate(plant)
    return model.with_constraints(rule(model, limit))


CASES = {
    hours_of_a_product: (
        lambda: example("multipurpose"),
        lambda design: design.products["A"].hours,
        "products.A.demand",
    ),
    batches_beside_tanks: (
        lambda: with_tanks(random_plant(1, 2, 3, max_units=1), 1, cost_coefficient=1),
        lambda design: design.products["P1"].batch_size,
        "products.P1.demand",
    ),
    tank_volumes: (
        lambda: with_tanks(random_plant(2, 2, 3, max_units=1), 2, cost_coefficient=1),
        lambda design: 1.04 * sum(tank.volume for tank in design.storage.values()) + 100,
        "products.P1.demand",
    ),
    new_volume: (
        lambda: random_retrofit(2, 2, 2, most_old=1, new_units=1, load=3),
        lambda plan: sum(
            sum(s.bought.values()) for t in (plan.stages, plan.storage) for s in t.values()
        ),
        "horizon",
    ),
    hours_with_real_keys: (
        lambda: large_real_plant(0, 2, 4),
        lambda design: 1.03 * design.products["P1"].hours,
        "products.P1.setup_time",
    ),
    batch_of_a_period: (
        lambda: growing_plant(0, 2, 2, 3, max_units=1),
        lambda design: design.periods[0].batch_sizes["P1"],
        "periods.T3.horizon",
    ),
}


@pytest.mark.parametrize(
    "rule", [pytest.param(r, marks=[long_run_only] * (r is new_volume)) for r in CASES]
)
def test_every_analysis_sees_the_constraint(rule):
    make, unlimited, path = CASES[rule]
    plant = make()
    limit, value = 0.95 * unlimited(gpdesign.solve(plant)), plant.inputs()[path]
    model = constrained(rule, plant, limit)
    design, step = model.solve(gap=1e-8), 2e-5

    def objective(limit, value):
        return constrained(rule, plant.replace({path: value}), limit).solve(gap=1e-8).objective

    moved = objective(limit * (1 + step), value), objective(limit, value * (1 + step))
    expected = [(each / design.objective - 1) / step for each in moved]
    found = gpdesign.sensitivity(model)
    assert abs(expected[0]) > 1e-3
    assert [found.elasticities[p] for p in ("constraints.0", path)] == pytest.approx(
        expected, rel=0.01, abs=1e-4
    )
    assert "1% more room in constraints.0" in found.statements["constraints.0"]

    unique = gpdesign.uniqueness(model, design, best=0)
    assert unique.objective == pytest.approx(design.objective, rel=1e-6)
    assert unique.elasticities == pytest.approx({"constraints.0": expected[0]}, rel=0.01)

    scenarios = [{"constraints.0": 1 + step}, {f"scale:{path}": 1 + step}]
    rows = gpdesign.sweep(model, scenarios=scenarios, gap=1e-8)
    assert rows["objective"] == pytest.approx(moved, rel=1e-8)
    assert rows["constraints.0.elasticity"] == pytest.approx([expected[0]] * 2, rel=0.05)
    pickle.dumps(AddedConstraints.of(model))


def test_own_parameters_variables_and_labels():
    model = gpdesign.formulate(one_vessel())
    roof, height = (
        cp.Parameter(pos=True, value=8, name="roof"),
        cp.Variable(pos=True, name="height"),
    )
    shape = model.volume["R1"] <= height**3
    shape.label = "shape"
    model = model.with_constraints(shape, height <= roof, model.units <= 3).with_constraints(
        model.volume <= 5000
    )
    assert gpdesign.sensitivity(model).status == "infeasible"
    roof.value = 10
    # Relaxed, N = 2000 / roof^3, so the cost goes with roof^(3 * (0.6 - 1)).
    found = gpdesign.sensitivity(model, relax=True).elasticities
    assert [found[name] for name in ("roof", "shape", "constraints.1", "constraints.3[0]")] == (
        pytest.approx([-1.2, -0.4, -1.2, 0])
    )
    unique = gpdesign.uniqueness(model)
    assert unique.ranges["height"] == pytest.approx((10, 10))
    assert [design.choices["stages.R1.units"] for design in unique.designs] == [2, 3]
    rows = gpdesign.sweep(model, {roof: [-1, 9, 11, 13]})
    assert rows["stages.R1.units"] == [None, 3, 2, 1]
    assert [switch.value for switch in rows.switches] == pytest.approx([10, 2000 ** (1 / 3)], 1e-4)
    assert rows.impossible == {"roof": 1}
    assert (roof.value, height.value) == (10, None)


def test_a_model_without_constraints_is_its_plant():
    plant = one_vessel()
    assert gpdesign.sensitivity(gpdesign.formulate(plant)).elasticities == pytest.approx(
        gpdesign.sensitivity(plant).elasticities
    )


def test_a_problem_that_the_user_rebuilt_is_followed_or_refused():
    model = gpdesign.formulate(one_vessel())
    objective, constraints = model.problem.objective, model.problem.constraints
    model.problem = cp.Problem(objective, [*constraints, model.volume >= 3000])
    assert gpdesign.sensitivity(model).elasticities["constraints.0[0]"] == pytest.approx(-0.6)
    model.problem = cp.Problem(cp.Minimize(model.volume[0]), constraints)
    with pytest.raises(gpdesign.InputError, match="another objective"):
        gpdesign.sensitivity(model)


def test_a_sweep_file_knows_its_constraints(tmp_path):
    plant, options = (
        example("multipurpose"),
        {"vary": {"horizon": [6000]}, "out": tmp_path / "a.csv"},
    )
    gpdesign.sweep(constrained(hours_of_a_product, plant, 2500), **options)
    again = gpdesign.sweep(constrained(hours_of_a_product, plant, 2500), **options)
    assert "Resumed" in again.headline()
    with pytest.raises(gpdesign.InputError, match="another problem"):
        gpdesign.sweep(constrained(hours_of_a_product, plant, 2501), **options)


def test_what_cannot_be_analysed_is_refused():
    plant = example("multipurpose")
    with pytest.raises(gpdesign.InputError, match="not a design of this model"):
        gpdesign.sensitivity(constrained(hours_of_a_product, plant, 2500), gpdesign.solve(plant))
    with pytest.raises(gpdesign.InputError, match="is for comparison"):
        gpdesign.sensitivity(multi_period_model(plant))
    clash = cp.Parameter(pos=True, value=2500, name="horizon")
    with pytest.raises(gpdesign.InputError, match="horizon: names an input of the plant too"):
        gpdesign.uniqueness(constrained(hours_of_a_product, plant, clash))
