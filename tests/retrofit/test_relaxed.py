import pytest

import gpdesign
from tests.retrofit.plants import odd_retrofit, with_real_keys
from tests.retrofit.support import near
from tests.support import example, seeds

PLANT = example("retrofit").replace({"products.pigment.setup_time": 80, "max_investment": 20_000})


def one_stage(stage):
    recipe = {"size_factor": {"S": 2}, "processing_time": {"S": 5}}
    products = {"P": recipe | {"profit": 1, "max_production": 300}}
    return gpdesign.RetrofitPlant(horizon=100, stages={"S": stage}, products=products)


@pytest.mark.parametrize("seed", seeds(12))
def test_it_is_a_bound(seed):
    plant = with_real_keys(odd_retrofit(seed), seed)
    plan, relaxed = gpdesign.solve(plant), gpdesign.solve(plant, relax=True)
    assert relaxed.relaxed and relaxed.status in ("optimal", "infeasible")
    if plan.has_solution:
        assert relaxed.objective >= plan.objective - 1e-3


def test_a_part_of_a_unit_is_bought_for_that_part_of_its_fixed_cost():
    # 300 kg take 30 litres all the time: the 10 that there are, and a fifth of the largest unit.
    stage = {"existing": {"u": {"volume": 10}}, "max_new_units": 1, "max_volume": 100}
    plan = gpdesign.solve(one_stage(stage | {"fixed_cost": 50, "volume_cost": 2}), relax=True)
    assert plan.objective == pytest.approx(300 - 50 / 5 - 2 * 20)
    assert dict(plan.stages["S"].shares) == pytest.approx({"u": 1, "new1": 0.2})
    assert "relaxed profit 250" in plan.summary()


@pytest.mark.parametrize(
    ("path", "factor", "words"),
    [
        ("stages.dryer.kept.D1", 0.5, "volume-hours"),
        ("products.pigment.rate", 0.01, "horizon"),
        ("products.pigment.rate", 100, "can pass"),
        ("stages.dryer.shares.D1", 3, "all of it"),
        ("objective", 1.01, "objective"),
    ],
)
def test_the_check_finds_what_is_wrong(path, factor, words):
    data = node = gpdesign.solve(PLANT, relax=True).to_dict()
    *parents, key = path.split(".")
    for each in parents:
        node = node[each]
    node[key] *= factor
    faults = gpdesign.check(PLANT, gpdesign.RetrofitPlan.from_dict(data))
    assert words in " ".join(map(str, faults))


def test_uniqueness_gives_a_verdict():
    stage = {"existing": {"u": {"volume": 10}}, "max_volume": 100, "volume_cost": 2}
    one, two = (
        gpdesign.uniqueness(one_stage(stage | {"max_new_units": n}), relax=True, best=0)
        for n in (1, 2)
    )
    assert (one.relaxed, one.convex, one.unique, two.unique) == (True, True, True, False)
    assert two.ranges["stages.S.bought.new1"] == pytest.approx([10, 20])


def test_sensitivities_match_differences():
    found, inputs = gpdesign.sensitivity(PLANT, relax=True), PLANT.inputs()
    felt = [path for path, slope in found.derivatives.items() if slope and inputs[path]]
    assert found.relaxed and {"horizon", "max_investment"} < set(felt)
    for path in felt[::2]:
        step = inputs[path] * 1e-5
        moved = gpdesign.solve(PLANT.replace({path: inputs[path] + step}), relax=True).objective
        assert found.derivatives[path] * step == pytest.approx(moved - found.objective, rel=1e-3)


def test_it_takes_added_constraints_on_the_equipment_alone():
    model = gpdesign.formulate(PLANT.replace({"max_investment": None}))
    plan = model.with_constraints(model.purchases <= 20_000).solve(relax=True)
    assert plan.objective == near(gpdesign.solve(PLANT, relax=True).objective)
    with pytest.raises(gpdesign.InputError, match="no batches"):
        model.with_constraints(model.rate["resin"] <= 10).solve(relax=True)


def test_it_is_swept_saved_and_reported(tmp_path):
    plan = gpdesign.solve(PLANT, relax=True)
    (row,) = gpdesign.sweep(PLANT, {"horizon": [6000]}, relax=True, workers=1).rows
    shares = plan.stages["reactor"].shares
    assert row["stages.reactor.bought"] == pytest.approx(shares["new1"] + shares["new2"])
    gpdesign.save(plan, tmp_path / "plan.json")
    assert not gpdesign.check(PLANT, gpdesign.load_result(tmp_path / "plan.json"))
    gpdesign.save_report(PLANT, plan, tmp_path / "plan.html")
    assert "relaxed profit" in (tmp_path / "plan.html").read_text()
    with pytest.raises(gpdesign.InputError, match="no capacity"):
        gpdesign.capacity(PLANT, plan)
