import pytest

import gpdesign
from tests.retrofit.plants import random_retrofit

PLANT = random_retrofit(2, 2, 2, most_old=1, new_units=1, load=3)


def test_the_model_is_a_convex_cvxpy_problem_with_the_same_optimum():
    model = gpdesign.formulate(PLANT)
    assert model.problem.is_dcp()
    assert model.problem.is_mixed_integer()
    assert model.solve().objective == pytest.approx(gpdesign.solve(PLANT).objective, rel=2e-5)


def test_added_constraints_shape_the_plan():
    model = gpdesign.formulate(PLANT)
    plan = model.with_constraints(
        model.volumes["stages.S1"]["new1"] >= 3500, model.batch_size["S2"][0] <= 200
    ).solve()
    assert plan.status == "optimal"
    assert plan.stages["S1"].bought["new1"] >= 3500 - 1e-6
    assert plan.products["P1"].batch_sizes["S2"] <= 200 + 1e-6
    assert plan.objective < gpdesign.solve(PLANT).objective


def test_a_conic_solver_chooses_the_hull_model():
    plant = random_retrofit(2, 2, 1, most_old=1, new_units=1)
    plan = gpdesign.solve(plant, solver="clarabel")
    assert plan.objective == pytest.approx(gpdesign.solve(plant).objective, rel=2e-5)


def test_a_model_with_too_many_terms_is_refused():
    with pytest.raises(gpdesign.InputError, match="20,000 terms"):
        gpdesign.formulate(random_retrofit(1, 20, 3, tanks=False, new_units=6))
