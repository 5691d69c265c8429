"""Constraints added in PuLP, against files that say the same and against enumeration."""

import random

import pulp
import pytest

import gpdesign
import scheduling
from scheduling.cyclic.added.records import Additions
from scheduling.cyclic.search.constrained import ConstrainedRelaxation
from tests.scheduling.cyclic.plants import odd_plant, typical_plant, without_transitions
from tests.scheduling.cyclic.reference import every_sequence, sampled_schedules
from tests.support import example, seeds

NOISE = 1e-5


def solved(problem, *rules, **options):
    model = scheduling.formulate(problem)
    for rule in rules:
        model.problem += rule(model)
    return scheduling.solve(model, **options)


def run_of(result, product, stage):
    return next(run for run in result.runs if (run.product, run.stage) == (product, stage))


def assert_same(first, second):
    assert (first.status, first.stop) == (second.status, "proved")
    if first.has_solution:
        assert first.objective <= second.bound + NOISE
        assert second.objective <= first.bound + NOISE


def opened_by(problem, name):
    data = problem.to_dict()
    products = {name: data["products"][name]} | data["products"]
    return type(problem).from_dict(data | {"products": products, "free_start": False})


def best_by_enumeration(problem, is_allowed):
    orders = filter(is_allowed, every_sequence(problem))
    found = [scheduling.solve(opened_by(problem, order[0]), sequence=order) for order in orders]
    return max(
        (each for each in found if each.has_solution), key=lambda x: x.objective, default=None
    )


def test_a_model_with_nothing_added_is_the_problem():
    problem = example("cyclic")
    assert solved(problem).runs == scheduling.solve(problem).runs


@pytest.mark.parametrize("method", ["global", "milp"])
def test_a_forbidden_succession_equals_the_file_without_that_transition(method):
    problem = example("cyclic")
    result = solved(problem, lambda model: model.follows["A", "C"] == 0, method=method)
    by_file = scheduling.solve(without_transitions(problem, [("A", "C")]))
    assert (result.status, result.sequence) == ("optimal", by_file.sequence)
    assert result.objective == pytest.approx(by_file.objective, rel=1e-7)
    assert result.objective < 171


def test_a_changed_bound_counts_as_a_constraint():
    model = scheduling.formulate(example("cyclic"))
    model.follows["A", "C"].upBound = 0
    assert scheduling.solve(model).sequence == ("A", "B", "C")


@pytest.mark.parametrize("seed", seeds(8))
def test_limits_added_in_pulp_equal_the_same_limits_in_the_file(seed):
    problem, draw = odd_plant(seed + 300), random.Random(seed)
    name, stage = draw.choice(list(problem.products)), draw.choice(problem.stages)
    product, last = problem.products[name], problem.stages[-1]
    longest = max(problem.min_cycle_time, problem.max_cycle_time * draw.choice([0.05, 0.6]))
    demand = product.demand_rate + 0.1 * draw.random()
    rate = draw.uniform(product.min_rate[stage], product.max_rate[stage])
    changes = {"max_cycle_time": longest, f"products.{name}.demand_rate": demand}
    changes[f"products.{name}.max_rate.{stage}"] = rate
    rules = [
        lambda model: model.frequency >= 1 / longest,
        lambda model: model.flow[name, last] >= demand,
        lambda model: model.flow[name, stage] <= rate * model.share[name, stage],
    ]
    if stage in product.tank_capacity:
        size = changes[f"products.{name}.tank_capacity.{stage}"] = product.tank_capacity[stage] / 2
        rules.append(lambda model: model.peak[name, stage] <= size * model.frequency)
    assert_same(solved(problem, *rules), scheduling.solve(problem.replace(changes)))


@pytest.mark.parametrize("seed", seeds(3))
def test_rules_on_the_order_agree_with_enumeration(seed):
    problem, draw = (
        typical_plant(4, 2, seed).replace({"free_start": seed % 3 == 2}),
        random.Random(seed),
    )
    model, names = scheduling.formulate(problem), list(problem.products)
    variables = model.problem.variablesDict()
    weights = {(a, b): draw.randint(0, 3) for a in names for b in names if a != b}
    spare = model.problem.add_variable("spare", 0, None, pulp.LpInteger)
    total = pulp.lpSum(weight * model.follows[pair] for pair, weight in weights.items())
    model.problem += total == 2 * spare
    model.problem += variables["place_1"] <= variables["place_2"]
    if problem.free_start:
        model.problem += variables["opens_0"] + variables["opens_3"] == 0

    def is_allowed(order):
        place = [(order.index(name) - order.index("P1")) % 4 for name in names]
        is_even = sum(weights[order[i - 1], order[i]] for i in range(4)) % 2 == 0
        return is_even and place[1] < place[2] and (order[0] in ("P2", "P3")) == problem.free_start

    result, best = scheduling.solve(model), best_by_enumeration(problem, is_allowed)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert is_allowed(result.sequence)
        assert_same(result, best)


@pytest.mark.parametrize("big", [1, 1e6])
def test_a_binary_of_the_users_own_picks_the_better_of_two_files(big):
    problem = example("cyclic")
    model = scheduling.formulate(problem)
    pick = model.problem.add_variable("pick", 0, 1, pulp.LpInteger)
    model.problem += model.flow["A", "S2"] >= 0.3 - big * pick
    model.problem += model.flow["B", "S2"] >= 0.3 - big * (1 - pick)
    result = scheduling.solve(model)
    files = [scheduling.solve(problem.replace({f"products.{x}.demand_rate": 0.3})) for x in "AB"]
    best = max(files, key=lambda each: each.objective)
    assert_same(result, best)
    assert result.variables == {"pick": files.index(best)} == {"pick": pick.value()}


def test_a_variable_without_bounds_may_carry_a_constraint():
    model = scheduling.formulate(example("cyclic"))
    deficit = model.problem.add_variable("deficit")
    model.problem += deficit == -1000 * model.flow["A", "S2"]
    model.problem += 2 * deficit + model.flow["B", "S2"] <= -400
    result = scheduling.solve(model)
    sold = {name: run_of(result, name, "S2").amount / result.cycle_time for name in "AB"}
    assert result.status == "optimal"
    assert result.variables["deficit"] == pytest.approx(-1000 * sold["A"])
    assert 2000 * sold["A"] - sold["B"] == pytest.approx(400)
    assert model.flow["A", "S2"].value() == pytest.approx(sold["A"])


@pytest.mark.parametrize("least", [0.001, 0.1])
def test_a_large_plant_has_a_schedule_that_obeys_before_its_first_node(least):
    model = scheduling.formulate(typical_plant(10, 3, 0))
    lots = model.problem.add_variable("lots", 1.5, 9, pulp.LpInteger)
    model.problem += model.flow["P2", "S3"] >= least * lots
    result = scheduling.solve(model, callback=lambda step: step.objective is not None)
    assert (result.nodes, result.variables) == (0, {"lots": 2})


def test_a_short_cycle_is_found_though_a_longer_one_would_earn_as_much():
    problem = example("cyclic")
    free = {path: 0 for path in problem.inputs() if "transition_time" in path or "holding" in path}
    problem = problem.replace(free)
    result = solved(problem, lambda model: model.frequency >= 1 / 2)
    assert result.cycle_time == pytest.approx(2)
    assert_same(result, scheduling.solve(problem.replace({"max_cycle_time": 2})))
    assert "no cycle under 0.0008" in result.notes[-1]


def test_a_stage_starts_late_to_keep_a_tank_full():
    problem = example("cyclic")
    rules = [lambda m, x=x: m.peak[x, "S1"] >= 9 * m.frequency for x in problem.products]
    result = solved(problem, *rules)
    assert result.status == "optimal"
    assert min(peaks["S1"] for peaks in result.tank_peaks.values()) == pytest.approx(9)


FAMILIES = (
    "frequency transition_0_1 rate_1_1 length_1_0 flow_1_0 effort_1_0 idle_0_1 drain_rate_1_0"
)
FAMILIES += " fill_1_0 wait_1_0 drain_1_0 apart_1_0 peak_1_0 sold_in_run_1 stock holding"
FAMILIES += " passed_lag_1_0_0"


@pytest.mark.parametrize("name", FAMILIES.split())
@pytest.mark.parametrize("seed", seeds(1))
def test_any_variable_may_be_held_at_its_value_in_some_other_schedule(name, seed):
    problem = typical_plant(2, 2, seed)
    problem = problem.replace({path: 1000 for path in problem.inputs() if "capacity" in path})
    model = scheduling.formulate(problem)
    other = random.Random(name).choice(sampled_schedules(problem, seed, 40))
    model._assign(other)
    variable = model.problem.variablesDict()[name]
    model.problem += variable == (wanted := variable.value())
    assert not scheduling.check(model, other)
    result = scheduling.solve(model)
    assert result.status == "optimal"
    assert result.bound >= other.objective
    assert variable.value() == pytest.approx(wanted, rel=1e-6, abs=1e-7)


def test_the_check_finds_a_broken_constraint_and_a_wrong_variable():
    problem = example("cyclic")
    model = scheduling.formulate(problem)
    count = model.problem.add_variable("count", 0, 9, pulp.LpInteger)
    model.problem += model.share["B", "S1"] + 1e6 * count >= 2e6 + 0.2, "long_b"
    model.problem += count <= 2
    result, free = scheduling.solve(model), scheduling.solve(problem)
    assert not scheduling.check(model, result)

    def fault(schedule, variables):
        return str(scheduling.check(model, schedule.model_copy(update={"variables": variables})))

    assert "breaks long_b" in fault(free, {"count": 2})
    assert "is missing" in fault(result, None)
    assert "not a whole number" in fault(result, {"count": 2.5})
    assert "outside 0 to 9" in fault(result, {"count": 10})


def test_a_schedule_that_breaks_an_added_constraint_is_never_returned(monkeypatch):
    unaware = lambda plant, _: ConstrainedRelaxation(plant, Additions())  # noqa: E731
    monkeypatch.setattr("scheduling.cyclic.solve.ConstrainedRelaxation", unaware)
    with pytest.raises(gpdesign.CheckError, match="breaks"):
        solved(example("cyclic"), lambda model: model.follows["A", "C"] == 0)


def test_constraints_that_conflict_are_named():
    model = scheduling.formulate(example("cyclic"))
    model.problem += model.follows["A", "C"] == 1, "c_after_a"
    model.problem += model.frequency >= 1 / 700, "harmless"
    model.problem += model.follows["B", "C"] == 1, "c_after_b"
    result = scheduling.solve(model)
    assert result.status == "infeasible"
    assert result.diagnosis.conflict.endswith("together: c_after_a and c_after_b.")


def test_a_problem_that_is_infeasible_by_itself_keeps_its_diagnosis():
    crowded = example("cyclic").replace({"products.C.demand_rate": 2})
    result = solved(crowded, lambda model: model.follows["A", "C"] == 0)
    assert "beyond the line's capacity" in result.diagnosis.conflict


def test_options_act_on_a_model_as_on_a_problem():
    rule = lambda model: model.flow["A", "S2"] >= 0.1  # noqa: E731
    assert solved(example("cyclic"), rule, sequence=["A", "B", "C"]).sequence == ("A", "B", "C")
    assert solved(example("cyclic"), rule, time_limit=0).status == "no_solution"
    with pytest.raises(gpdesign.InputError, match="method"):
        solved(example("cyclic"), rule, method="guess")


def test_edits_that_solve_cannot_honour_are_refused():
    model = scheduling.formulate(example("cyclic"))
    model.problem.setObjective(model.flow["A", "S2"])
    model.follows["A", "B"].cat = pulp.LpContinuous
    with pytest.raises(gpdesign.InputError, match=r"(?s)objective.*follows_0_1"):
        scheduling.solve(model)
    with pytest.raises(gpdesign.InputError, match="not a LpProblem"):
        scheduling.solve(model.problem)
