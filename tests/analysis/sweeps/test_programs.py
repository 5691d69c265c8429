import cvxpy as cp
import pytest

import gpdesign


def vessels(price=100.0):
    units = cp.Variable(pos=True, integer=True, name="units")
    volume = cp.Variable(pos=True, name="volume")
    need = cp.Parameter(2, pos=True, name="need", value=[500, 100])
    largest = cp.Parameter(pos=True, name="largest", value=1000)
    rules = [need <= units * volume, volume <= largest, units <= 3]
    return cp.Problem(cp.Minimize(price * units * volume**0.6), rules), need, largest


def test_parameters_are_swept_and_left_as_they_were():
    problem, need, _ = vessels()
    found = gpdesign.sweep(problem, {need[1]: [100, 1500, 4000]})
    assert found["status"] == ["optimal", "optimal", "infeasible"]
    assert found["volume"][:2] == pytest.approx([500, 750])
    assert [switch.value for switch in found.switches] == pytest.approx([1000, 2000, 3000], 1e-5)
    assert need.value.tolist() == [500, 100]
    assert all(variable.value is None for variable in problem.variables())


def test_a_whole_array_can_be_scaled_and_a_missing_value_is_named():
    problem, _, largest = vessels()
    largest.value = None
    scenarios = [{largest: 600, "scale:need[*]": 2}, {"scale:need[*]": 2}, {largest: -1}]
    found = gpdesign.sweep(problem, scenarios=scenarios)
    assert found["units"] == [2, None, None]
    assert "largest: has no value" in found["message"][1]
    assert "must be positive" in found["message"][2]


def test_a_parameter_in_an_exponent_compiles_again():
    x, power = cp.Variable(pos=True, name="x"), cp.Parameter(pos=True, name="power", value=1)
    found = gpdesign.sweep(cp.Problem(cp.Minimize(x**power), [x >= 3]), {power: [1, 2, 3]})
    assert found["objective"] == pytest.approx([3, 9, 27])


def test_a_file_resumes_for_an_equal_problem_only(tmp_path):
    out = tmp_path / "rows.csv"
    gpdesign.sweep(vessels()[0], {"largest": [900]}, out=out)
    assert "Resumed" in gpdesign.sweep(vessels()[0], {"largest": [900]}, out=out).headline()
    with pytest.raises(gpdesign.InputError, match="another problem"):
        gpdesign.sweep(vessels(100.001)[0], {"largest": [900]}, out=out)


def test_bad_problems_and_names_are_refused():
    problem, need, _ = vessels()
    with pytest.raises(gpdesign.InputError, match=r"is an array; name need\[0\]"):
        gpdesign.sweep(problem, {need: [1]})
    with pytest.raises(gpdesign.InputError, match="did you mean 'largest'"):
        gpdesign.sweep(problem, {"larges": [1]})
    gap, least = cp.Variable(pos=True, name="gap"), cp.Parameter(pos=True, name="least")
    with pytest.raises(gpdesign.InputError, match="gap: would name two columns"):
        gpdesign.sweep(cp.Problem(cp.Minimize(gap), [gap >= least]), {least: [1]})
    with pytest.raises(gpdesign.ModelError):
        gpdesign.sweep(cp.Problem(cp.Minimize(gap - gap**2), [gap >= least]), {least: [1]})
