"""`solve_gp` on a user's own programs."""

import itertools
import signal

import cvxpy as cp
import numpy as np
import pytest

from gpdesign import GpdesignError, InputError, solve_gp
from gpdesign.engine.search.run import SOLVERS
from gpdesign.solvers.conic import is_installed
from tests.support import seeds

solvers = pytest.mark.parametrize(
    "solver", [name for name in SOLVERS if name == "highs" or is_installed(name)]
)
SIZES = [0.5, 0.8, 1.7, 2.2]


def random_program(seed, whole=2):
    """Some whole numbers from 1 to 4, then one of SIZES, with three posynomials in them."""
    rng = np.random.default_rng(seed)
    n, s = cp.Variable(whole, pos=True, integer=True), cp.Variable(pos=True)
    powers, weights = rng.uniform(-1.5, 1.5, (3, 4, whole + 1)), rng.uniform(0.1, 1, (3, 4))

    def posynomial(k):
        factors = (cp.gmatmul(powers[k, :, :-1], n), cp.hstack([s**p for p in powers[k, :, -1]]))
        return weights[k] @ cp.multiply(*factors)

    limit = rng.uniform(1, 4)
    constraints = [posynomial(1) <= limit, posynomial(2) <= limit, n <= 4, cp.FiniteSet(s, SIZES)]
    grid = np.array(list(itertools.product(*[range(1, 5)] * whole, SIZES)))
    values = np.einsum("kt,ktg->kg", weights, np.exp(powers @ np.log(grid).T))
    best = values[0][(values[1:] <= limit).all(axis=0)].min(initial=np.inf)
    return cp.Problem(cp.Minimize(posynomial(0)), constraints), best


@solvers
@pytest.mark.parametrize("seed", seeds(8))
def test_branch_and_bound_equals_enumeration(seed, solver):
    problem, best = random_program(seed, whole=2 + seed % 3)
    solution = solve_gp(problem, solver=solver)
    if best == np.inf:
        assert solution.status == "infeasible"
    else:
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(best, rel=1e-5)
        assert solution.bound <= best * (1 + 1e-9)


@solvers
def test_a_continuous_optimum_is_exact_in_its_variables(solver):
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    solution = solve_gp(cp.Problem(cp.Maximize(x * y), [x + 2 * y <= 12]), solver=solver)
    assert (solution[x], solution[y], solution[x * y]) == pytest.approx((6, 3, 18), rel=1e-9)
    assert solution.bound >= 18 * (1 - 1e-12)
    assert x.value is None


def test_integers_are_honoured_unless_relaxed():
    n = cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(n), [n >= 2.5])
    assert solve_gp(problem, integers=[n])[n] == 3
    assert solve_gp(problem, integers=[n], relax=True)[n] == pytest.approx(2.5)


def test_a_finite_set_may_hold_an_expression_and_meet_an_integer():
    n, x = cp.Variable(pos=True, integer=True), cp.Variable(pos=True, bounds=[1.1, 9])
    sets = [cp.FiniteSet(n, [1.5, 2, 7]), cp.FiniteSet(n * x, [2, 5, 20])]
    solution = solve_gp(cp.Problem(cp.Minimize(n + x), sets))
    assert (solution[n], solution[x]) == pytest.approx((2, 2.5))


def test_a_convex_model_with_binaries():
    x, on = cp.Variable(2), cp.Variable(2, boolean=True)
    problem = cp.Problem(
        cp.Maximize(5 - cp.sum(cp.exp(x)) - np.array([0.5, 9]) @ on),
        [cp.sum(x) >= 2, x >= 0, x <= 3 * on],
    )
    solution = solve_gp(problem)
    assert solution.objective == pytest.approx(5 - np.exp(2) - 1 - 0.5)
    assert solution[on].tolist() == [1, 0]


@solvers
@pytest.mark.parametrize("seed", seeds(3))
def test_a_concave_reward_is_solved_globally(seed, solver):
    rng = np.random.default_rng(seed)
    s, size = cp.Variable(2, pos=True), cp.Variable(pos=True, integer=bool(seed % 2))
    needs, prices = rng.uniform(1, 3, 2), rng.uniform(0.3, 1.2, 2)
    problem = cp.Problem(cp.Minimize(3 * size**0.6), [needs @ s <= size, s >= 1, s <= 4])
    solution = solve_gp(problem, reward=prices @ s, solver=solver)
    grid = np.stack(np.meshgrid(*[np.linspace(1, 4, 601)] * 2), axis=-1)
    sizes = np.ceil(grid @ needs) if seed % 2 else grid @ needs
    best = (3 * sizes**0.6 - grid @ prices).min()
    assert solution.status == "optimal"
    assert solution.bound <= best + 1e-9
    assert best - 1e-2 <= solution.objective <= best + 1e-4


def test_an_infeasible_program_has_no_values():
    n = cp.Variable(pos=True, integer=True)
    solution = solve_gp(cp.Problem(cp.Minimize(n), [n >= 2.2, n <= 2.8]))
    assert (solution.status, solution.objective, solution.bound) == ("infeasible", None, None)
    with pytest.raises(GpdesignError, match="no values"):
        solution[n]


def test_an_unknown_solver_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'clarabel'"):
        solve_gp(random_program(0)[0], solver="clarabell")


@pytest.fixture
def long_search():
    n = cp.Variable(8, pos=True, integer=True)
    costs = np.random.default_rng(0).uniform(1, 2, 8)
    return cp.Problem(cp.Minimize(costs @ n), [cp.sum(n**-1) <= 3.3, n <= 9])


def test_a_node_limit_leaves_a_solution_and_a_valid_bound(long_search):
    early, full = solve_gp(long_search, node_limit=2), solve_gp(long_search)
    assert (early.status, early.stop, early.nodes) == ("feasible", "node_limit", 2)
    assert early.bound <= full.objective <= early.objective


def test_no_time_gives_no_solution_and_no_claim(long_search):
    solution = solve_gp(long_search, time_limit=0)
    assert (solution.status, solution.stop) == ("no_solution", "time_limit")


def test_a_wider_gap_stops_sooner(long_search):
    loose = solve_gp(long_search, gap=0.05)
    assert loose.status == "optimal"
    assert loose.gap <= 0.05
    assert loose.nodes < solve_gp(long_search).nodes


def test_a_callback_sees_progress_and_can_stop(long_search):
    solution = solve_gp(long_search, callback=lambda state: state.objective is not None)
    assert (solution.status, solution.stop) == ("feasible", "callback")


def test_ctrl_c_returns_the_best_so_far(long_search):
    def press_once(state, pressed=[]):  # noqa: B006
        if state.objective is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    solution = solve_gp(long_search, callback=press_once)
    assert (solution.status, solution.stop) == ("feasible", "interrupted")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_progress_shows_on_a_terminal(long_search, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    solve_gp(long_search, progress=True, node_limit=3)
    shown = capsys.readouterr()
    assert "Ctrl-C keeps the best" in shown.err
    assert not shown.out
