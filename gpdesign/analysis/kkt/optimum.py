"""An optimum with its discrete choices held, to rounding error, and the model's slopes there."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gpdesign.analysis.kkt.exact import solved_exactly
from gpdesign.analysis.kkt.linear import WarmLP, row_sizes, scaled
from gpdesign.analysis.subjects import CompiledStudy, Subject
from gpdesign.core.arrays import Bools, Floats, Ints, totals
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.core.schema import Number, Record
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome
from gpdesign.plant.hooks import Unfinished

TOLERANCE = 1e-8
"""A row with less slack is binding, and the optimality conditions must hold to within this."""


_AGREEMENT = 1e-5


class Residuals(Record):
    """The largest error in each of the Karush-Kuhn-Tucker conditions, in relative terms.

    Attributes:
        stationarity: The slope that the multipliers leave uncancelled.
        feasibility: By how much a constraint is broken.
        dual_feasibility: By how much a multiplier has the wrong sign.
        complementarity: A multiplier times its constraint's slack.
    """

    stationarity: Number
    feasibility: Number
    dual_feasibility: Number
    complementarity: Number

    @property
    def worst(self) -> float:
        return max(self.stationarity, self.feasibility, self.dual_feasibility, self.complementarity)


def jacobian(program: Program, x: Floats) -> sp.csr_array:
    curved = program.matrix[:, program.width :] @ sp.diags_array(program.terms(x))
    return sp.csr_array(program.matrix[:, : program.width] + curved @ program.exponents)


class Optimum:
    """Its program has the model's rows, then the lazy rows found, then a row for each bound.

    A step is a move of the free columns, each in its own `units`. With rows over their
    `row_scales` and the objective over its `scale`, all that is compared with a tolerance is
    about 1 in size.
    """

    def __init__(
        self, model: CompiledStudy, program: Program, outcome: Outcome, monitor: Monitor
    ) -> None:
        assert outcome.x is not None
        self.model, self.monitor, self.x = model, monitor, outcome.x
        self.held = program.domains.columns
        program = program.holding(self.x)
        self.free = np.flatnonzero(program.box.lower < program.box.upper)
        self.separators = [family.separator(monitor) for family in program.families]
        self.generated = outcome.generated
        own = sp.eye_array(len(program.limits), format="csr")
        mixes = [own]
        for family, weights in enumerate(outcome.generated):
            program = program.with_lazy_rows(family, weights)
            mixes.append(sp.csr_array(weights) @ own[program.families[family].shares])
        self.program = program = _with_bounds_as_rows(program, self.free)
        self.sources = sp.vstack(mixes, format="csr")
        """Each row as a mix of the model's own rows; a bound is none."""
        self.sources.resize((len(program.limits), own.shape[0]))

        is_relative = program.domains.logarithmic
        self.units = np.ones(program.width) if is_relative else np.maximum(np.abs(self.x), 1)
        slopes = scaled(jacobian(program, self.x), np.ones(len(program.limits)), self.units)
        sizes = row_sizes(slopes)
        self.row_scales = np.ones(len(sizes)) if is_relative else np.where(sizes > 0, sizes, 1)
        self.jacobian = scaled(slopes[:, self.free], 1 / self.row_scales, np.ones(len(self.free)))
        self.slack = -program.excess(self.x) / self.row_scales
        self.gradient, self.scale = self._objective_slopes()

    @staticmethod
    def of(subject: Subject, monitor: Monitor, start: Outcome | None = None) -> "Optimum":
        """`start` is the outcome for the same subject, if it has been solved already."""
        model = CompiledStudy(*subject.parameters())
        program = model.posed(subject.relax, subject.held)
        discrete = program.domains.columns
        if start and start.x is not None:
            program = replace(program, box=program.box.fixing(discrete, start.x[discrete]))
        outcome = solved_exactly(program, model.sales(program, subject.held), monitor)
        if outcome.x is None or outcome.objective is None:
            raise Unfinished("the solver failed with the discrete choices held")
        model.checked_values(outcome.x, outcome.objective)
        optimum = Optimum(model, program, outcome, monitor)
        optimum._require_agreement(subject.held.get("objective"), subject.held.get("bound"))
        return optimum

    def _require_agreement(self, objective: float | None, bound: float | None) -> None:
        """With a design's choices held, the optimum lies between its objective and its bound."""
        measure, value = self.program.measure, self.program.value(self.x)
        allowed = _AGREEMENT * self.scale
        if (objective is not None and value > measure.inner(objective) + allowed) or (
            bound is not None and value < measure.inner(bound) - allowed
        ):
            raise CheckError(
                f"the optimum to be analysed, {self.objective:.10g}, is not between the design's "
                f"objective, {objective}, and its bound, {bound}"
            )

    @property
    def objective(self) -> float:
        return self.program.measure.outer(self.program.value(self.x))

    @cached_property
    def concave(self) -> Ints:
        """The columns that can move, and in which the objective is not convex."""
        columns = np.unique(self.program.rewards.columns)
        lower, upper = (len(columns) and tightened(self.program)) or self.program.box
        return np.asarray(columns[(upper - lower)[columns] > TOLERANCE])

    @cached_property
    def is_binding(self) -> Bools:
        """Rows of held columns alone do not count: they limit choices that are made already."""
        reads = abs(self.program.matrix) @ self._is_movable > 0
        return np.asarray(reads & (self.slack <= TOLERANCE))

    @property
    def _is_movable(self) -> Floats:
        is_free = totals(self.free, np.ones(len(self.free)), self.program.width)
        return np.concatenate([is_free, abs(self.program.exponents) @ is_free])

    @cached_property
    def multipliers(self) -> Floats:
        """One for each row: those that come nearest to cancelling the objective's gradient."""
        rows, count = np.flatnonzero(self.is_binding), len(self.free)
        lower = np.append(np.where(self.program.is_equality[rows], -np.inf, 0), np.zeros(2 * count))
        lp = WarmLP(lower, np.full(len(lower), np.inf), self.monitor)
        errors = sp.eye_array(count)
        balance = sp.hstack([self.jacobian[rows].T, errors, -errors], format="csr")
        lp.add_rows(balance, -self.gradient, is_equality=True)
        lp.set_cost(np.append(np.zeros(len(rows)), np.ones(2 * count)))
        return totals(rows, lp.point()[: len(rows)], len(self.slack))

    @cached_property
    def residuals(self) -> Residuals:
        multipliers = self.multipliers
        imbalance = self.gradient + self.jacobian.T @ multipliers
        return Residuals(
            stationarity=np.abs(imbalance).max(initial=0),
            feasibility=abs(self.slack.min(initial=0)),
            dual_feasibility=abs(multipliers[~self.program.is_equality].min(initial=0)),
            complementarity=np.abs(multipliers * self.slack).max(initial=0),
        )

    def after(self, step: Floats) -> Floats:
        x = self.x.copy()
        x[self.free] += step * self.units[self.free]
        return x

    def shares(self, family: int, x: Floats) -> Floats:
        """What the lazy rows of this family weigh."""
        return np.asarray(self.program.excess(x)[self.program.families[family].shares] + 1)

    def _objective_slopes(self) -> tuple[Floats, float]:
        program, width = self.program, self.program.width
        rewards, costs = program.rewards, program.cost[width:] * program.terms(self.x)
        rising = program.cost[:width] + program.exponents_transposed @ costs
        gained = totals(rewards.columns, rewards.rates * rewards.values(self.x), width)
        parts = np.concatenate([program.cost[:width] * self.units, costs, gained * self.units])
        scale = 1.0 if program.measure.logarithmic else np.abs(parts).max(initial=0) or 1.0
        return ((rising - gained) * self.units)[self.free] / scale, float(scale)


def _with_bounds_as_rows(program: Program, free: Ints) -> Program:
    columns = sp.eye_array(program.width, len(program.cost), format="csr")[free]
    limits = np.concatenate([-program.box.lower[free], program.box.upper[free]])
    finite = np.isfinite(limits)
    return program.with_rows(sp.vstack([-columns, columns], format="csr")[finite], limits[finite])
