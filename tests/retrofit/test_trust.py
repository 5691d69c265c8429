"""Answers that hold under other names and units, failing solvers, limits and threads."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import highspy
import numpy as np
import pytest
from highspy import HighsModelStatus

import gpdesign
from gpdesign.retrofit import RetrofitPlant
from gpdesign.solvers import simplex
from gpdesign.solvers.highs import Highs
from tests.retrofit.plants import odd_retrofit, random_retrofit, with_real_keys
from tests.support import EXAMPLES, example, seeds

POWERS = {  # Of mass, volume, time and money.
    "horizon": (0, 0, 1, 0),
    **dict.fromkeys(("processing_time", "setup_time"), (0, 0, 1, 0)),
    "size_factor": (-1, 1, 0, 0),
    "profit": (-1, 0, 0, 1),
    "volume_cost": (0, -1, 0, 1),
    **dict.fromkeys(("min_production", "max_production"), (1, 0, 0, 0)),
    **dict.fromkeys(("volume", "min_volume", "max_volume", "standard_volumes"), (0, 1, 0, 0)),
    **dict.fromkeys(("fixed_cost", "resale_value", "max_investment"), (0, 0, 0, 1)),
}


def in_other_units(plant, factors):
    return plant.replace(
        {
            path: value * float(np.prod(np.power(factors, POWERS[key])))
            for path, value in plant.inputs().items()
            for key in POWERS.keys() & path.split(".")
        }
    )


def assert_same(plan, other, money=1.0):
    assert plan.status == other.status
    if plan.has_solution:
        assert other.objective / money == pytest.approx(plan.objective, rel=2e-5, abs=1e-2)


@pytest.mark.parametrize("factors", [(1e-3, 1e-3, 3600.0, 1e-6), (1e3, 1e3, 1 / 24, 100.0)])
@pytest.mark.parametrize("seed", seeds(6))
def test_units_do_not_matter(seed, factors):
    plant = odd_retrofit(seed) if seed % 2 else random_retrofit(seed, 2, 2, load=3)
    plant = with_real_keys(plant, seed) if seed % 3 else plant
    assert_same(gpdesign.solve(plant), gpdesign.solve(in_other_units(plant, factors)), factors[-1])


def test_units_do_not_matter_to_the_hull_model():
    plant, factors = random_retrofit(1, 2, 2, most_old=1, new_units=1), (1e-3, 1e-3, 3600.0, 1e-6)
    other = gpdesign.solve(in_other_units(plant, factors), method="hull")
    assert_same(gpdesign.solve(plant), other, factors[-1])


@pytest.mark.parametrize("seed", seeds(8))
def test_names_and_order_do_not_matter(seed):
    """Run backwards, a plant makes the same: each tank then follows its other stage."""
    plant = odd_retrofit(seed)
    data, stages = plant.to_dict(), list(plant.stages)
    data["products"] = dict(reversed(data["products"].items()))
    data["stages"] = dict(reversed(data["stages"].items()))
    data["storage"] = {stages[stages.index(at) + 1]: tank for at, tank in data["storage"].items()}
    for stage in data["stages"].values():
        olds = reversed(stage["existing"].values())
        stage["existing"] = {f"new{k + 1}": old for k, old in enumerate(olds)}
    assert_same(gpdesign.solve(plant), gpdesign.solve(RetrofitPlant.from_dict(data)))


def on_top_of(solver, **options):
    highs = Highs()
    highs._highs = solver
    highs.set(output_flag=False, **options)
    return highs


class Unreliable:
    """A HiGHS that at random raises, cries infeasible, or answers inaccurately."""

    def __init__(self, highs, seed, often):
        self._highs, self._rng, self._often = highs, np.random.default_rng(seed), often
        self.faults = 0

    def __getattr__(self, name):
        return getattr(self._highs, name)

    def run(self):
        is_faulty = self._rng.random() < self._often
        self._fault = self._rng.choice(["raise", "infeasible", "noise"]) if is_faulty else None
        self.faults += is_faulty
        if self._fault == "raise":
            raise RuntimeError("injected")
        return self._highs.run()

    def getModelStatus(self):
        is_lying = self._fault == "infeasible"
        return HighsModelStatus.kInfeasible if is_lying else self._highs.getModelStatus()

    def getDualRay(self):
        if self._fault == "infeasible":
            return None, True, self._rng.normal(size=self._highs.getNumRow())
        return self._highs.getDualRay()

    def getSolution(self):
        solution = self._highs.getSolution()
        for key in ("col_value", "row_dual") if self._fault == "noise" else ():
            values = np.array(getattr(solution, key))
            setattr(solution, key, values * self._rng.normal(1, 0.05, len(values)))
        return solution


@pytest.mark.parametrize("often", [0.5, 1])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_failing_solver_never_makes_a_wrong_claim(seed, often, monkeypatch):
    plant = random_retrofit(seed, 2, 2, load=4)
    right = gpdesign.solve(plant)
    solver = Unreliable(highspy.Highs(), seed, often)
    monkeypatch.setattr(simplex, "Highs", partial(on_top_of, solver))
    plan = gpdesign.solve(plant, node_limit=150)
    assert plan.bound >= right.objective - 1e-6
    assert plan.status == "feasible" or plan.objective == pytest.approx(right.objective, rel=2e-5)
    assert solver.faults or often < 1 or not right.purchases


@pytest.mark.parametrize("method", ["equipment", "hull"])
def test_limits_leave_a_valid_bound(method):
    plant = random_retrofit(5, 3, 3, load=4, new_units=1)
    right, plan = gpdesign.solve(plant), gpdesign.solve(plant, method=method, node_limit=2)
    assert (plan.stop, plan.nodes) == ("node_limit", 2)
    assert plan.bound >= right.objective
    assert gpdesign.solve(plant, method=method, time_limit=0).stop == "time_limit"


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(progress):
        if progress.nodes == 1:
            os.kill(os.getpid(), signal.SIGINT)

    plan = gpdesign.solve(random_retrofit(7, 5, 5), callback=interrupt)
    assert (plan.status, plan.stop) == ("feasible", "interrupted")
    assert plan.baseline <= plan.objective < plan.bound


def test_solves_repeat_themselves_in_threads_and_leave_the_plant_alone():
    plants = [random_retrofit(seed, 2, 3, load=3) for seed in range(3)] * 2
    before = [plant.to_dict() for plant in plants]

    def answer(plant):
        return gpdesign.solve(plant).to_dict() | {"seconds": None}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, plants)) == list(map(answer, plants[:3])) * 2
    assert [plant.to_dict() for plant in plants] == before


def test_the_default_method_does_not_load_cvxpy():
    code = "import sys, gpdesign as g; g.solve(g.load(sys.argv[1])); exit('cvxpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, EXAMPLES / "retrofit.toml"], check=True)


def test_the_equipment_method_refuses_a_conic_solver():
    with pytest.raises(gpdesign.InputError, match="hull"):
        gpdesign.solve(example("retrofit"), method="equipment", solver="scs")
