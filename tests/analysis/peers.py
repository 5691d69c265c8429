"""Answers by solving again and again, against which the analyses of every kind are tested."""

import pytest

import gpdesign

STEP = 2e-6


def slope_by_solving(plant, path, objective, way, relax):
    """d objective / d input on one side; None if that side is invalid or has no proved optimum."""
    value = plant.inputs()[path]
    try:
        moved = plant.replace({path: value * (1 + way * STEP)})
    except gpdesign.InputError:
        return None
    result = gpdesign.solve(moved, gap=1e-9, relax=relax)
    if result.status != "optimal":
        return None
    return (result.objective - objective) / (way * STEP * value)


def assert_slopes_match(plant, relax=False, every=1, first=0):
    """Every `every`-th input that can move a little, upward and at a kink also downward."""
    found = gpdesign.sensitivity(plant, relax=relax, gap=1e-9)
    inputs, size = plant.inputs(), abs(found.objective)
    movable = [path for path, value in inputs.items() if isinstance(value, float) and value]
    for path in movable[first % every :: every]:
        sides = {1: found.derivatives[path]}
        if kink := found.kinks.get(path):
            factor = found.objective / inputs[path] if found.measure == "elasticity" else 1
            sides = {-1: kink.down, 1: kink.up}
            sides = {way: side * factor for way, side in sides.items() if side is not None}
        for way, side in sides.items():
            expected = slope_by_solving(plant, path, found.objective, way, relax)
            if expected is not None:
                near = pytest.approx(expected, rel=2e-3, abs=2e-4 * size / abs(inputs[path]))
                assert side == near, (path, way)
    return found


def assert_fixes_work(plant):
    """Each fix mends the plant, and one of a single number is the smallest that does."""
    result = gpdesign.solve(plant)
    assert result.status == "infeasible"
    assert result.diagnosis.fixes
    for fix in result.diagnosis.fixes:
        assert gpdesign.solve(plant.replace(fix.changes), gap=0.1).has_solution, fix
        (path, value), *others = fix.changes.items()
        if not others and not isinstance(value, bool):
            old = plant.inputs()[path]
            less = value - 1 if isinstance(old, int) else value + (old - value) * 0.15
            assert gpdesign.solve(plant.replace({path: less})).status == "infeasible", fix
    return result.diagnosis
