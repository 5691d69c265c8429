import itertools

import cvxpy as cp
import pytest

import gpdesign
from gpdesign.analysis.kkt import optimum
from gpdesign.analysis.uniqueness import agreement
from tests.analysis.plants import FAMILIES, one_vessel, ring
from tests.plants import plant_on_graph, random_plant
from tests.support import case, example, seeds


def test_slack_product():
    found = gpdesign.uniqueness(case("slack_product")[0])
    assert (found.verdict, found.unique) == ("not_unique", False)
    assert found.ranges["products.C.batch_size"] == pytest.approx((24.87, 1006.02), abs=0.005)
    assert found.varying == ["products.C.batch_size", "products.C.cycle_time"]


def test_linear_cost():
    found = gpdesign.uniqueness(one_vessel(cost_exponent=1))
    assert found.ranges["stages.R1.units"] == pytest.approx((1, 3))
    assert found.ranges["stages.R1.volume"] == pytest.approx((2000 / 3, 2000))
    first, second = found.witnesses
    assert first != second
    for witness in found.witnesses:
        assert witness["stages.R1.units"] * witness["stages.R1.volume"] == pytest.approx(2000)
    assert [design.ties_with_best for design in found.designs] == [True] * 3


def test_holding_the_counts_makes_it_unique():
    found = gpdesign.uniqueness(one_vessel(cost_exponent=1), integer=True)
    assert (found.verdict, found.unique, found.witnesses) == ("unique", True, None)
    assert found.residuals.worst < 1e-10
    assert all(each.agrees or each.remark == "not installed" for each in found.solvers.values())


@pytest.mark.parametrize("exponent", [0.999, 0.99999, 1.00001])
def test_a_nearly_flat_optimum_is_still_unique(exponent):
    found = gpdesign.uniqueness(one_vessel(cost_exponent=exponent), best=0)
    assert found.unique
    assert found.ranges["stages.R1.units"] == pytest.approx((1, 1) if exponent < 1 else (3, 3))


def test_too_flat_to_tell():
    found = gpdesign.uniqueness(one_vessel(cost_exponent=1 - 1e-10), best=0)
    assert (found.verdict, found.unique) == ("undecided", None)
    assert "cannot decide" in found.headline()


def range_at_nearly_least_cost(plant, cost, variable, place):
    """The peer that the method avoids: its ranges are too wide, but only by about 1e-4."""
    model = gpdesign.formulate(plant)
    element = getattr(model, variable)[place]
    constraints = [*model.problem.constraints, model.problem.objective.expr <= cost * (1 + 1e-8)]
    return tuple(
        gpdesign.solve_gp(cp.Problem(sense(element), constraints), relax=True).objective
        for sense in (cp.Minimize, cp.Maximize)
    )


@pytest.mark.parametrize("seed", seeds(2))
def test_ranges_match_the_set_of_nearly_least_cost(seed):
    # P6 runs beside most of an odd cycle or a chain, and has little to make.
    edges = [*ring(5), (0, 5)] if seed % 2 else [*ring(5)[:-1], (0, 5)]
    plant = plant_on_graph(seed, 6, edges).replace({"products.P6.demand": 2000})
    found = gpdesign.uniqueness(plant, best=0)
    assert "products.P6.batch_size" in found.varying
    for place, name in enumerate(plant.products):
        expected = range_at_nearly_least_cost(plant, found.objective, "batch_size", place)
        assert found.ranges[f"products.{name}.batch_size"] == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_kind_of_plant_gets_a_verdict(family, seed):
    plant = FAMILIES[family](seed)
    design = gpdesign.solve(plant)
    found = gpdesign.uniqueness(plant, design, best=2)
    assert found.unique == (not found.varying) == (found.witnesses is None)
    assert found.solvers["clarabel"].agrees
    assert found.designs[0].objective == pytest.approx(design.objective, rel=1e-5)
    for name, stage in design.stages.items():
        assert found.ranges[f"stages.{name}.volume"] == pytest.approx((stage.volume,) * 2, rel=1e-4)


@pytest.mark.parametrize("factor", [1e-6, 3600])
def test_same_in_other_units_and_order(factor):
    plant = example("multipurpose").replace({"products.C.demand": 15_000})
    times = {p: v * factor for p, v in plant.inputs().items() if "time" in p or p == "horizon"}
    costs = {p: v / factor for p, v in plant.inputs().items() if "coefficient" in p}
    data = plant.replace(times | costs).to_dict()
    data["products"] = dict(reversed(data["products"].items()))
    expected = gpdesign.uniqueness(plant, best=0)
    found = gpdesign.uniqueness(type(plant).from_dict(data), best=0)
    assert sorted(found.varying) == sorted(expected.varying) != []
    for path in (path for path in found.ranges if "time" not in path):
        assert found.ranges[path] == pytest.approx(expected.ranges[path])


@pytest.mark.parametrize("seed", seeds(2))
def test_best_designs_match_enumeration(seed):
    plant = random_plant(seed, 3, 3, load=0.3)
    costs = {}
    for counts in itertools.product((1, 2, 3), repeat=3):
        held = {
            f"stages.{name}.{key}": count
            for name, count in zip(plant.stages, counts, strict=True)
            for key in ("min_units", "max_units")
        }
        costs[counts] = gpdesign.solve(plant.replace(held)).objective
    expected = sorted(filter(None, costs.values()))[:8]
    designs = gpdesign.uniqueness(plant, best=8).designs
    assert [design.objective for design in designs] == pytest.approx(expected, rel=2e-5)
    for design in designs:
        assert design.proved
        assert design.objective == pytest.approx(costs[tuple(design.choices.values())], rel=2e-5)


def test_own_program_with_a_flat_direction():
    x, y = cp.Variable(pos=True, name="x"), cp.Variable(pos=True, name="y")
    found = gpdesign.uniqueness(cp.Problem(cp.Minimize(1 / (x * y) + x * y), [x + y <= 2.5]))
    assert found.ranges == {"x": pytest.approx((0.5, 2)), "y": pytest.approx((0.5, 2))}


def test_a_constraint_that_only_touches_the_optima_pins_them():
    # Its multiplier is zero, and cost plus epsilon would show a width of root epsilon.
    x, y = cp.Variable(pos=True, name="x"), cp.Variable(pos=True, name="y")
    found = gpdesign.uniqueness(cp.Problem(cp.Minimize(1 / (x * y) + x * y), [x + y <= 2]))
    assert found.unique is not False
    assert found.ranges["x"] == pytest.approx((1, 1), abs=1e-3)


def test_optima_without_end():
    x, y = cp.Variable(pos=True, name="x"), cp.Variable(pos=True, name="y")
    found = gpdesign.uniqueness(cp.Problem(cp.Minimize(x + 1 / x), [y >= 2 * x]))
    assert found.ranges == {"x": pytest.approx((1, 1)), "y": (pytest.approx(2), None)}


def test_own_program_with_whole_numbers():
    count, size = cp.Variable(pos=True, name="n"), cp.Variable(pos=True, name="v")
    problem = cp.Problem(
        cp.Minimize(count * size**0.5), [count * size >= 10, size <= 4, count <= 5]
    )
    assert gpdesign.uniqueness(problem, integers=[count]).ranges["n"] == pytest.approx((2.5, 2.5))
    found = gpdesign.uniqueness(problem, integers=[count], integer=True)
    assert found.ranges["n"] == (3, 3)
    assert [design.choices for design in found.designs] == [{"n": 3}, {"n": 4}, {"n": 5}]


def test_a_model_that_is_not_convex_is_refused():
    x = cp.Variable(2, pos=True)
    with pytest.raises(gpdesign.ModelError, match="not a disciplined geometric program"):
        gpdesign.uniqueness(cp.Problem(cp.Minimize(cp.prod(x)), [cp.sum(x) >= 1]))


def test_an_inexact_optimum_decides_nothing(monkeypatch):
    exact = optimum.solved_exactly

    def inexact(program, *more):
        outcome = exact(program, *more)
        outcome.x[:] += 1e-7 * (program.box.lower < program.box.upper)
        return outcome

    monkeypatch.setattr(optimum, "solved_exactly", inexact)
    found = gpdesign.uniqueness(random_plant(0, 2, 2), integer=True, best=0)
    assert (found.verdict, found.unique) == ("undecided", None)


def test_a_solver_that_fails_has_no_opinion(monkeypatch):
    def fail(*_):
        raise RuntimeError

    monkeypatch.setitem(agreement.CONIC_SOLVERS, "scs", fail)
    found = gpdesign.uniqueness(one_vessel(), best=0)
    assert found.unique
    assert found.solvers["scs"].agrees is None
