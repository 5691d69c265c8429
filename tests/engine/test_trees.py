"""Random expression trees, beside CVXPY's own evaluation and its own solve."""

import importlib
import inspect
import pkgutil
import warnings

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.affine import wraps
from cvxpy.atoms.atom import Atom

from gpdesign import ModelError, solve_gp
from gpdesign.engine.frontend.geometric import GeometricReader
from tests.engine.trees import random_program
from tests.support import seeds

REFUSED = {
    "log1p": cp.log1p,
    "nonpos_wrap": wraps.nonpos_wrap,
    "skew_symmetric_wrap": wraps.skew_symmetric_wrap,
}


def value_at_cvxpys_optimum(problem):
    """None unless CVXPY's point passes CVXPY's own arithmetic, which it does not always."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(gp=True, solver="CLARABEL")
            sides = [[side.value for side in row.args] for row in problem.constraints]
            holds = all(np.all((left > 0) & (left <= right * (1 + 1e-7))) for left, right in sides)
            value = float(np.sum(problem.objective.value))
        except Exception:
            return None
    return value if holds and problem.status == "optimal" and 0 < value < np.inf else None


@pytest.mark.parametrize("seed", seeds(100))
def test_a_random_tree_has_cvxpys_value_and_optimum(seed):
    problem, held = random_program(seed)
    at_start = float(np.sum(problem.objective.value))
    pinned = solve_gp(cp.Problem(problem.objective, [*problem.constraints, *held]), gap=1e-7)
    assert (pinned.status, pinned.objective) == ("optimal", pytest.approx(at_start, rel=1e-6))

    solution, sign = solve_gp(problem), -1 if isinstance(problem.objective, cp.Maximize) else 1
    assert (solution.status, solution.notes) == ("optimal", ())
    for known in filter(None, (at_start, value_at_cvxpys_optimum(problem))):
        assert sign * (solution.bound / known - 1) <= 1e-5


def atoms_in(expression):
    yield type(expression).__name__
    for argument in expression.args:
        if argument.variables():
            yield from atoms_in(argument)


def test_the_trees_use_every_atom_that_is_read():
    problems = (random_program(seed)[0] for seed in range(800))
    used = {
        name for p in problems for part in (p.objective, *p.constraints) for name in atoms_in(part)
    }
    assert set(GeometricReader.rules) - used == {"Wrap"}  # The base of the other wraps.


def test_every_log_log_atom_of_cvxpy_is_read_or_refused():
    def descendants(family):
        return [each for child in family.__subclasses__() for each in (child, *descendants(child))]

    def may_be_log_log(atom):
        tests = atom.is_atom_log_log_convex, atom.is_atom_log_log_concave
        return any(not inspect.getsource(test).rstrip().endswith("return False") for test in tests)

    for module in pkgutil.walk_packages(cp.atoms.__path__, "cvxpy.atoms."):
        importlib.import_module(module.name)
    own = [atom for atom in descendants(Atom) if atom.__module__.startswith("cvxpy.")]
    assert {atom.__name__ for atom in own if may_be_log_log(atom)} == {
        *GeometricReader.rules,
        *REFUSED,
    }


@pytest.mark.parametrize("name", REFUSED)
def test_an_atom_that_is_not_read_is_refused_by_name(name):
    x = cp.Variable((2, 2), pos=True)
    with pytest.raises(ModelError, match=name):
        solve_gp(cp.Problem(cp.Maximize(REFUSED[name](x)[0, 1]), [x <= 2]))


def test_a_subclass_of_a_known_atom_is_not_guessed_at():
    class doubled(cp.exp):
        def numeric(self, values):
            return np.exp(2 * values[0])

    x = cp.Variable(pos=True)
    with pytest.raises(ModelError, match="doubled"):
        solve_gp(cp.Problem(cp.Minimize(doubled(x) + 1 / x)))
