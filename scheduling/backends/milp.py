"""The one place that talks to PuLP's solvers, on PuLP 3.3 and 4 alike.

    answer = Milp(problem).solve(monitor, nodes=500)
    if answer.has_solution:
        answer.value(variable_or_expression)

Make variables with `problem.add_variable`, with distinct names and `None` for an open bound.
HiGHS is called directly, since PuLP's own interface loses its bound, starts and interrupts.
"""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Claim, Highs
from gpdesign.solvers.lp import LinearProgram
from gpdesign.solvers.watch import run_watched
from scheduling.backends.external import supervised

_TOLERANCE = 1e-5
_PROBING, _PROBING_LIMIT = 1 << 15, 15_000
"""On more entries than this, HiGHS's probing can take many seconds and ignores the clock."""
_NODES_A_SECOND = 100
"""Turns a node budget into seconds for solvers that PuLP cannot give one."""


class Ending(StrEnum):
    """How a solve ended. Only the first two prove anything about the optimum."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    """No solution exists, or none beats the cutoff."""
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Answer:
    """`objective` and `bound` are in the problem's own sense, with its constant."""

    ending: Ending
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    values: dict[str, float] = field(default_factory=dict, repr=False)
    """By variable name; empty without a solution."""

    @property
    def has_solution(self) -> bool:
        return self.objective is not None

    def value(self, term: Any) -> float:
        """The value of a variable, an expression or a number in this solution."""
        if isinstance(term, int | float):
            return term
        if isinstance(term, pulp.LpVariable):
            return self.values.get(term.name, 0.0)
        return float(term.constant + sum(c * self.value(v) for v, c in term.items()))


@dataclass(frozen=True)
class _Request:
    """One solve, as a minimisation without a constant."""

    lower: Floats
    upper: Floats
    integer: bool
    gap: float
    nodes: int | None
    cutoff: float
    start: dict[int, float]
    options: dict[str, Any]
    found: Callable[[Floats], object] | None


@dataclass(frozen=True)
class _Reply:
    ending: Ending
    point: Floats | None = None
    bound: float = -math.inf
    nodes: int = 0


class Milp:
    """A PuLP problem, read once and then solved any number of times. Later edits are not seen."""

    def __init__(self, problem: pulp.LpProblem) -> None:
        self._problem = problem
        self._variables = list(problem.variables())
        self._column = {variable.name: place for place, variable in enumerate(self._variables)}
        self._lower = _filled((v.lowBound for v in self._variables), -math.inf)
        self._upper = _filled((v.upBound for v in self._variables), math.inf)
        self._integer = np.array([v.cat == pulp.LpInteger for v in self._variables], dtype=bool)
        self._sign = -1.0 if problem.sense == pulp.LpMaximize else 1.0
        self._cost, self._constant = np.zeros(len(self._variables)), 0.0
        if (objective := problem.objective) is not None:
            self._constant = objective.constant
            for variable, coefficient in objective.items():
                self._cost[self._column[variable.name]] = self._sign * coefficient
        self._offset = self._sign * self._constant
        rows = problem.constraints()
        self._row_lower = _filled((row.getLb() for row in rows), -math.inf)
        self._row_upper = _filled((row.getUb() for row in rows), math.inf)
        terms = [row.items() for row in rows]
        self._rows = np.repeat(np.arange(len(rows)), [len(row) for row in terms])
        self._columns = np.array([self._column[v.name] for row in terms for v, _ in row], np.intp)
        self._entries = np.array([c for row in terms for _, c in row], float)

    def solve(
        self,
        monitor: Monitor,
        *,
        gap: float | None = None,
        nodes: int | None = None,
        cutoff: float | None = None,
        bounds: Iterable[tuple[pulp.LpVariable, float, float]] = (),
        start: Iterable[tuple[pulp.LpVariable, float]] = (),
        relax: bool = False,
        on_solution: Callable[[Answer], object] | None = None,
        highs_options: dict[str, Any] | None = None,
    ) -> Answer:
        """Solve with the monitor's solver, within its limits, and add to its node count.

        `gap` is half the monitor's unless given. `nodes` is a budget for this solve alone. Only
        solutions that beat `cutoff` are sought, and the answer's bound allows for that. `bounds`
        holds (variable, low, high) for this solve alone, and `relax` drops integrality. `start`,
        which may be partial, and `on_solution`, called on each better one, work with HiGHS only.
        """
        name = solver_named(monitor.options.solver)
        if monitor.stopped():
            return Answer(Ending.STOPPED)
        lower, upper = self._lower.copy(), self._upper.copy()
        for variable, low, high in bounds:
            if (place := self._column.get(variable.name)) is not None:
                lower[place], upper[place] = low, high
        if (limit := monitor.options.node_limit) is not None:
            nodes = min(limit - monitor.nodes, limit if nodes is None else nodes)
        request = _Request(
            lower,
            upper,
            integer=not relax and bool(self._integer.any()),
            gap=monitor.options.gap / 2 if gap is None else gap,
            nodes=nodes,
            cutoff=math.inf if cutoff is None else self._sign * (cutoff - self._constant),
            start={self._column[v.name]: x for v, x in start if v.name in self._column},
            options=highs_options or {},
            found=on_solution and (lambda x: on_solution(self._answer(_Reply(Ending.STOPPED, x)))),
        )
        if not self._variables:
            reply = self._constant_reply()
        elif name == "HiGHS":
            reply = self._run_highs(request, monitor)
        else:
            reply = self._run_other(name, request, monitor)
        monitor.nodes += reply.nodes
        return self._answer(self._vetted(reply, request))

    def _constant_reply(self) -> _Reply:
        if (self._row_lower > 0).any() or (self._row_upper < 0).any():
            return _Reply(Ending.INFEASIBLE)
        return _Reply(Ending.OPTIMAL, np.zeros(0), 0.0)

    def _run_highs(self, request: _Request, monitor: Monitor) -> _Reply:
        highs = self._highs(request)
        claim, point = run_watched(highs, monitor, monitor.remaining, request.found)
        if claim is None:
            return _Reply(Ending.STOPPED, point, nodes=1)
        solved, bound, nodes = highs.mip_report()
        point, nodes = highs.solution()[0] if solved else None, max(nodes, 1)
        bound = bound - self._offset if request.integer else -math.inf
        if claim is Claim.OPTIMAL and point is not None:
            bound = bound if request.integer else float(self._cost @ point)
            return _Reply(Ending.OPTIMAL, point, bound, nodes)
        if claim in (Claim.STOPPED, Claim.OUT_OF_STEPS):
            return _Reply(Ending.STOPPED, point, bound, nodes)
        return _Reply(
            Ending.INFEASIBLE if claim is Claim.INFEASIBLE else Ending.FAILED, nodes=nodes
        )

    def _highs(self, request: _Request) -> Highs:
        options: dict[str, Any] = {}
        if request.integer:
            options |= {"mip_rel_gap": request.gap, "mip_abs_gap": 0.0}
            options["objective_bound"] = request.cutoff + self._offset
            if len(self._entries) > _PROBING_LIMIT:
                options["presolve_rule_off"] = _PROBING
            if request.nodes is not None:
                options["mip_max_nodes"] = request.nodes
        highs = Highs(**options | request.options)
        starts = np.searchsorted(self._rows, np.arange(len(self._row_lower) + 1))
        rows = self._row_lower, self._row_upper, starts, self._columns, self._entries
        lp = LinearProgram(self._cost, request.lower, request.upper, *rows)
        highs.load(lp, self._integer & request.integer, self._offset)
        if request.start and request.integer:
            highs.start_from(request.start)
        return highs

    def _run_other(self, name: str, request: _Request, monitor: Monitor) -> _Reply:
        solver, seconds = _configured(name, request, monitor.remaining)
        began = monitor.seconds
        self._set_domains(request.lower, request.upper, request.integer)
        try:
            with supervised(solver, monitor, seconds):
                verdict = self._problem.solve(solver)
        except Exception:  # Each solver's binding raises its own kinds, and none proves anything.
            was_stopped = monitor.stopped() or monitor.seconds - began > seconds
            return _Reply(Ending.STOPPED if was_stopped else Ending.FAILED, nodes=1)
        finally:
            self._set_domains(self._lower, self._upper, integer=True)
        if isinstance(verdict, int):  # PuLP 3 says "optimal" at a limit; `sol_status` does not.
            solved = self._problem.sol_status in (1, 2)
            optimal, infeasible = self._problem.sol_status == 1, verdict == -1
        else:
            solved = verdict.has_solution
            optimal = verdict.status.name in ("Optimal", "GapLimit")
            infeasible = verdict.status.name == "Infeasible"
        in_time = monitor.seconds - began < seconds and not monitor.stopped()
        if not solved:
            return _Reply(Ending.INFEASIBLE if infeasible and in_time else Ending.STOPPED, nodes=1)
        point = _filled((variable.varValue for variable in self._variables), 0.0)
        if not (optimal and in_time):
            return _Reply(Ending.STOPPED, point, nodes=1)
        cost = float(self._cost @ point)
        slack = request.gap * max(abs(cost), abs(cost + self._offset)) * request.integer
        return _Reply(Ending.OPTIMAL, point, cost - slack, 1)

    def _set_domains(self, lower: Floats, upper: Floats, integer: bool) -> None:
        columns = zip(self._variables, lower, upper, self._integer & integer, strict=True)
        for variable, low, high, whole in columns:
            variable.cat = pulp.LpInteger if whole else pulp.LpContinuous
            variable.lowBound = float(low) if math.isfinite(low) else None
            variable.upBound = float(high) if math.isfinite(high) else None

    def _vetted(self, reply: _Reply, request: _Request) -> _Reply:
        """The reply, less any claim that its own point or the cutoff undoes."""
        if reply.point is not None and not self._holds(reply.point, request):
            return _Reply(Ending.FAILED, nodes=reply.nodes)
        cost = math.inf if reply.point is None else float(self._cost @ reply.point)
        if reply.ending is Ending.INFEASIBLE:
            return replace(reply, bound=request.cutoff)
        if cost > request.cutoff:
            settled = reply.ending is Ending.OPTIMAL and reply.bound >= request.cutoff
            ending = Ending.INFEASIBLE if settled else reply.ending
            ending = Ending.STOPPED if ending is Ending.OPTIMAL else ending
            return _Reply(ending, None, min(reply.bound, request.cutoff), reply.nodes)
        return replace(reply, bound=min(reply.bound, cost))

    def _holds(self, point: Floats, request: _Request) -> bool:
        terms, count = self._entries * point[self._columns], len(self._row_lower)
        activity = np.bincount(self._rows, terms, count)
        room = _TOLERANCE * (1 + np.bincount(self._rows, abs(terms), count))
        play = _TOLERANCE * (1 + abs(point))
        return bool(
            np.all((activity >= self._row_lower - room) & (activity <= self._row_upper + room))
            and np.all((point >= request.lower - play) & (point <= request.upper + play))
            and not (request.integer and (abs(point - point.round()) > play)[self._integer].any())
        )

    def _answer(self, reply: _Reply) -> Answer:
        bound = self._sign * reply.bound + self._constant if math.isfinite(reply.bound) else None
        if reply.point is None:
            return Answer(reply.ending, None, bound, reply.nodes)
        objective = self._sign * float(self._cost @ reply.point) + self._constant
        values = dict(zip(self._column, reply.point.tolist(), strict=True))
        return Answer(reply.ending, objective, bound, reply.nodes, values)


def solver_named(name: str | None) -> str:
    """PuLP's own name for an installed solver, given in any case; HiGHS by default."""
    if name is None or name.casefold() == "highs":
        return "HiGHS"
    known = {option.casefold(): option for option in pulp.listSolvers()}
    short = {"cbc": ("pulp_cbc_cmd", "coin_cmd")}.get(name.casefold(), ())
    spellings = (*short, *(name.casefold() + suffix for suffix in ("", "_py", "_cmd")))
    candidates = [known[spelling] for spelling in spellings if spelling in known]
    for candidate in candidates:
        if pulp.getSolver(candidate, msg=False).available():
            return str(candidate)
    if candidates:
        message = f"{name} is not installed; install it, or leave the solver out to use HiGHS"
    else:
        message = unknown_name("PuLP solver", name, known.values())
    raise InputError([Fault("solver", message)])


def write_model(problem: pulp.LpProblem, path: str | Path) -> None:
    """Export to an .mps or .lp file, with the sense of the objective."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError("a model file must end in .mps or .lp", str(path))
    try:
        if suffix == ".mps":
            problem.writeMPS(str(path), with_objsense=True)
        else:
            problem.writeLP(str(path))
    except (OSError, pulp.PulpError) as error:
        raise InputError(f"cannot be written: {error}", str(path)) from None


def _configured(name: str, request: _Request, seconds: float) -> tuple[Any, float]:
    """A PuLP solver with those of the limits that it takes, and the seconds that it has."""
    accepted = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
    if request.nodes is not None and "maxNodes" not in accepted:
        seconds = min(seconds, 5 + request.nodes / _NODES_A_SECOND)
    wanted = {
        "gapRel": request.gap,
        "maxNodes": request.nodes,
        "timeLimit": seconds if math.isfinite(seconds) else None,
    }
    given = {key: value for key, value in wanted.items() if key in accepted and value is not None}
    return pulp.getSolver(name, msg=False, **given), seconds


def _filled(values: Iterable[float | None], missing: float) -> Floats:
    return np.array([missing if value is None else value for value in values], float)
