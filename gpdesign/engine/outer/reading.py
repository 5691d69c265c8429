"""Reads convex CVXPY problems that share variables into one form, through CVXPY's cones."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.core.errors import ModelError
from gpdesign.engine.domains import Domains
from gpdesign.engine.outer.cones import TangentCones
from gpdesign.engine.outer.form import Form
from gpdesign.engine.program import Box, Rewards
from gpdesign.solvers.conic import EXPONENTIAL
from gpdesign.solvers.incumbent import NEAR_ZERO
from gpdesign.solvers.measure import Measure

_PLAIN = {"nonneg", "nonpos", "pos", "neg", "bounds", "integer", "boolean"}


class ConicReader:
    """Collects rows of the shape [coefficients, constant], in the columns of the whole model."""

    def __init__(self) -> None:
        self.columns: dict[int, Ints] = {}
        """By a variable's id, in its shape."""
        self._width, self._constant = 0, 0.0
        self._twins: dict[int, cp.Variable] = {}
        self._integers: set[int] = set()
        self._booleans: set[int] = set()
        self._listed: dict[int, Floats] = {}
        self._costs: list[tuple[Ints, Floats]] = []
        self._parts: dict[str, list[tuple[Ints, sp.csr_array]]] = {"=": [], "<=": [], "cones": []}
        self._powers: list[float] = []

    def read(self, problem: cp.Problem) -> None:
        """Add a problem's objective, to be minimised, and its constraints."""
        sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        variables = problem.variables()
        if not variables:
            if not all(constraint.value() for constraint in problem.constraints):
                raise ModelError("a constraint without variables does not hold")
            self._constant += sign * float(problem.objective.value)
            return
        problem = self._without_finite_sets(problem)
        variables = problem.variables()
        data, chain, inverse = self._canonical(problem)
        costs, dims = data["c"], data["dims"]
        if dims.psd or dims.pnd:
            raise ModelError(
                "outer approximation takes no semidefinite or n-dimensional power cone"
            )
        spares = sum(size - 2 for size in dims.soc if size > 3)
        places, renamed = np.full(len(costs) + spares, -1), chain.compose_var_id_map()
        for variable in variables:
            key = self._twins.get(id(variable), variable).id
            first = data["param_prob"].var_id_to_col.get(renamed.get(key, [key])[0])
            if first is not None:
                places[first : first + variable.size] = self.columns[variable.id].ravel("F")
        places[places < 0] = self._fresh(int((places < 0).sum()))
        self._costs.append((places[: len(costs)], costs))
        self._constant += float(inverse[-1]["offset"])
        # Each row of this matrix, times [x, 1], is one entry of the cones.
        blank = sp.csr_array((len(data["b"]), spares))
        entries = sp.hstack([-data["A"], blank, data["b"][:, None]], format="csr")
        self._read_cones(sp.csr_array(entries), dims, places, len(costs))

    def _without_finite_sets(self, problem: cp.Problem) -> cp.Problem:
        """Each set goes onto columns of its own; CVXPY would add binaries that nobody sees."""
        constraints = []
        for constraint in problem.constraints:
            if isinstance(constraint, cp.FiniteSet):
                taken, allowed = constraint.args
                if allowed.value is None:
                    raise ModelError(f"{allowed} has no value; set it before solving")
                self._declare(stand_in := cp.Variable(taken.shape))
                values = np.unique(allowed.value[np.isfinite(allowed.value)]).astype(float)
                self._listed |= dict.fromkeys(self.columns[stand_in.id].ravel().tolist(), values)
                constraint = stand_in == taken
            constraints.append(constraint)
        return cp.Problem(problem.objective, constraints)

    def _canonical(self, problem: cp.Problem) -> Any:
        for variable in problem.variables():
            if variable.id not in self.columns:
                self._declare(variable)
        if any(id(variable) in self._twins for variable in problem.variables()):
            objective, *constraints = (
                part.tree_copy(dict(self._twins))
                for part in (problem.objective, *problem.constraints)
            )
        else:
            objective, constraints = problem.objective, problem.constraints
        try:
            # A fresh problem, so that the user's own keeps no trace of this.
            return cp.Problem(objective, constraints).get_problem_data(
                cp.CLARABEL, ignore_dpp=True, solver_opts={"use_quad_obj": False}
            )
        except (cp.SolverError, cp.error.ParameterError, ValueError) as error:
            raise ModelError(f"outer approximation cannot read this model: {error}") from error

    def _declare(self, variable: cp.Variable) -> None:
        given = {key: value for key, value in variable.attributes.items() if value}
        if odd := sorted(given.keys() - _PLAIN):
            raise ModelError(
                f"outer approximation cannot take {odd[0]} variables, as {variable} is"
            )
        columns = self.columns[variable.id] = self._fresh(variable.size).reshape(variable.shape)
        for key, known in (("integer", self._integers), ("boolean", self._booleans)):
            if given.pop(key, None):
                known.update(np.atleast_1d(columns)[tuple(getattr(variable, f"{key}_idx"))].flat)
                self._twins[id(variable)] = variable
        if id(variable) in self._twins:
            is_binary = self._booleans.issuperset(columns.flat)
            self._twins[id(variable)] = cp.Variable(
                variable.shape, **given or {"nonneg": is_binary}
            )

    def _fresh(self, count: int) -> Ints:
        self._width += count
        return np.arange(self._width - count, self._width)

    def _read_cones(self, entries: sp.csr_array, dims: Any, places: Ints, spare: int) -> None:
        def add(part: str, rows: sp.csr_array) -> None:
            self._parts[part].append((places, sp.csr_array(rows)))

        add("=", -entries[: dims.zero])
        add("<=", -entries[dims.zero : (first := dims.zero + dims.nonneg)])
        for size in dims.soc:
            cone, first = entries[first : first + size], first + size
            if size == 1:
                add("<=", -cone)
                continue
            # The squares of the other entries add up to no more than the product of these two.
            sides, count = sp.vstack([cone[:1] + cone[1:2], cone[:1] - cone[1:2]]), size - 2
            add("<=", -sides)
            shares = sides[1:]
            if count > 1:
                # A share for each square needs far fewer cuts than one round cone.
                shares, spare = sp.eye_array(count, entries.shape[1], k=spare), spare + count
                add("<=", sp.csr_array(np.ones((1, count))) @ shares - sides[1:])
            if count:
                stacked = sp.vstack([sides[np.zeros(count, int)], shares, cone[2:]], format="csr")
                add("cones", stacked[np.arange(3 * count).reshape(3, count).T.ravel()])
                self._powers += [0.5] * count
        add("cones", entries[first:])
        self._powers += [EXPONENTIAL] * dims.exp + list(dims.p3d)

    def _stacked(self, *parts: str) -> tuple[sp.csr_array, Floats]:
        """The coefficients and the constants of these parts' rows."""
        width, pieces = self._width, [each for part in parts for each in self._parts[part]]
        shifted = [
            sp.csr_array(
                (rows.data, np.append(places, width)[rows.indices], rows.indptr),
                shape=(rows.shape[0], width + 1),
            )
            for places, rows in pieces
        ]
        whole = sp.vstack(shifted, format="csr")
        whole.eliminate_zeros()
        matrix, constants = whole[:, :width], whole[:, [width]].toarray().ravel()
        if "<=" in parts:
            is_idle = constants == -np.inf  # An infinite limit is no limit.
            is_idle[: sum(rows.shape[0] for _, rows in self._parts["="])] = False
            matrix, constants = matrix[~is_idle], constants[~is_idle]
        if not (np.isfinite(matrix.data).all() and np.isfinite(constants).all()):
            raise ModelError("the model holds a number that is not finite")
        return matrix, constants

    def form(self, design: Iterable[cp.Variable], maximise: bool) -> Form:
        matrix, constants = self._stacked("=", "<=")
        sizes = abs(matrix).max(axis=1).toarray().ravel() if len(constants) else constants
        sizes = np.where(sizes > 0, sizes, 1)
        matrix, limits = sp.csr_array(matrix / sizes[:, None]), -constants / sizes
        is_equality = np.arange(len(limits)) < sum(rows.shape[0] for _, rows in self._parts["="])
        places, amounts = map(np.concatenate, zip(*self._costs, strict=True))
        cost = totals(places, amounts, self._width)
        scale = float(np.abs(cost).max()) or 1.0
        listed = dict.fromkeys(self._booleans, np.arange(2.0)) | self._listed
        domains = Domains.of(self._integers, listed, False)
        box = _box_of(matrix, limits)
        domains.shrink(box)
        shared = [self.columns[variable.id].ravel() for variable in design]
        return Form(
            matrix,
            limits,
            is_equality,
            TangentCones(*self._stacked("cones"), np.array(self._powers)),
            cost / scale,
            Rewards(np.zeros(0, np.intp), np.zeros(0), np.zeros(0)),
            box,
            domains,
            Measure(maximise, scale=scale, offset=self._constant),
            np.unique(np.concatenate([domains.columns, *shared])),
            least_size=NEAR_ZERO * scale,
        )


def _box_of(matrix: sp.csr_array, limits: Floats) -> Box:
    """The bounds that rows of one column set."""
    box = Box(np.full(matrix.shape[1], -np.inf), np.full(matrix.shape[1], np.inf))
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    columns, weights = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = limits[rows] / weights
    np.minimum.at(box.upper, columns[weights > 0], ends[weights > 0])
    np.maximum.at(box.lower, columns[weights < 0], ends[weights < 0])
    return box
