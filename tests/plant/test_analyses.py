"""Every analysis, file and picture, on plants with the keys of real ones."""

import random

import pytest

import gpdesign
from tests.real_plants import real_multiperiod, real_plant
from tests.support import seeds

GENERATORS = real_plant, real_multiperiod


def feasible(generator, seed):
    plant = generator(seed)
    if not (design := gpdesign.solve(plant, gap=1e-8)).has_solution:
        roomy = {
            p: 1.1 * v if p.endswith("horizon") else v
            for p, v in design.diagnosis.fixes[0].changes.items()
        }
        design = gpdesign.solve(plant := plant.replace(roomy), gap=1e-8)
    return plant, design


def on_its_equipment(plant, design):
    """The plant with its sizes fixed, and no more units than the design has."""
    changes = {}
    for name, sized in design.stages.items():
        stage, units = plant.stages[name].to_dict(), sized.units
        stage |= {"standard_volumes": None, "standard_prices": None, "max_in_phase": sized.in_phase}
        stage |= {"cost_coefficient": 1, "cost_exponent": 1, "min_units": units, "max_units": units}
        key = plant.stages[name].size_key
        changes[f"stages.{name}"] = stage | {f"min_{key}": sized.size, f"max_{key}": sized.size}
    changes["storage"] = {
        name: plant.storage[name].to_dict()
        | {"required": True, "min_volume": tank.volume, "max_volume": tank.volume}
        for name, tank in design.storage.items()
    }
    return plant.replace(changes)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("generator", GENERATORS)
def test_elasticities_are_those_of_solving_again(generator, seed):
    plant, design = feasible(generator, seed)
    found, inputs = gpdesign.sensitivity(plant, design), plant.inputs()
    paths = [p for p, v in inputs.items() if isinstance(v, float) and v and p not in found.kinks]
    felt = [path for path in paths if found.derivatives.get(path)]
    assert not any(found.derivatives.get(p) for p, v in inputs.items() if isinstance(v, int))
    draw = random.Random(seed)
    for path in {*draw.sample(felt, min(len(felt), 4)), draw.choice(paths)}:
        step = -1e-5 if path == "demand_correlation" else 1e-5
        again = gpdesign.solve(plant.replace({path: inputs[path] * (1 + step)}), gap=1e-9)
        if again.has_solution and abs(rise := (again.objective - design.objective) / step) < 1e9:
            expected = found.derivatives.get(path, 0) * inputs[path]
            assert rise == pytest.approx(expected, rel=1e-2, abs=2e-3 * design.objective), path


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("generator", GENERATORS)
def test_uniqueness_ranges_hold_the_design_and_its_ranking_begins_with_it(generator, seed):
    plant, design = feasible(generator, seed)
    found = gpdesign.uniqueness(plant, design, best=2)
    for name, sized in design.stages.items():
        low, high = found.ranges[f"stages.{name}.{plant.stages[name].size_key}"]
        assert low * (1 - 1e-3) <= sized.size <= high * (1 + 1e-3)
    assert found.designs[0].objective == pytest.approx(design.objective, rel=2e-5)
    assert len({str(each.choices) for each in found.designs}) == len(found.designs)
    assert gpdesign.uniqueness(plant, best=0).has_answer


@pytest.mark.parametrize("seed", seeds(3))
def test_capacity_is_the_most_that_the_equipment_makes(seed):
    plant, design = feasible(real_plant, seed)
    fixed = on_its_equipment(plant, design).replace({"horizon": 7000})
    found = gpdesign.capacity(plant.replace({"horizon": 7000}), design)
    demand = {f"products.{name}.demand": each.demand for name, each in plant.products.items()}
    for changes in (
        {path: amount * (1 + found.overall) for path, amount in demand.items()},
        {"products.P1.demand": found.products["P1"].most},
    ):
        for factor, status in ((0.9999, "optimal"), (1.001, "infeasible")):
            tried = fixed.replace({path: amount * factor for path, amount in changes.items()})
            assert gpdesign.formulate(tried).solve().status == status


@pytest.mark.parametrize("seed", [4, 7])
@pytest.mark.parametrize("generator", GENERATORS)
def test_files_and_reports_keep_every_key(generator, seed, tmp_path):
    plant, design = feasible(generator, seed)
    for name in ("plant.toml", "plant.xlsx"):
        gpdesign.save(plant, tmp_path / name)
        assert gpdesign.load(tmp_path / name).inputs() == pytest.approx(plant.inputs())
    gpdesign.save(design, tmp_path / "design.json")
    assert not gpdesign.check(plant, gpdesign.load_result(tmp_path / "design.json"))
    if seed == 7:
        gpdesign.save_report(plant, design, tmp_path / "report.html")
        assert all(name in (tmp_path / "report.html").read_text() for name in plant.stages)
