"""Cuts may raise a bound, but never above what enumeration finds."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.presolve import presolved
from gpdesign.engine.relaxation.cuts.cut_lp import CutLP
from gpdesign.engine.relaxation.cuts.levels import Levels
from gpdesign.engine.relaxation.nodes import NoPoint
from gpdesign.engine.search import run
from gpdesign.engine.search.run import search
from gpdesign.multipurpose.model import MergedModel
from tests.engine.programs import gate_sizing, mixed_program
from tests.plants import odd_plant, random_plant
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(6))
def test_no_bound_or_reduced_cost_passes_any_enumerated_point(seed):
    with np.errstate(all="ignore"):
        program = presolved(compile_problem(mixed_program(seed)).program())
    if program is None:
        pytest.skip("presolve proves it infeasible")
    levels, values = Levels.of(program), {}
    for choice in product(*map(np.unique, levels.values)):
        box = program.box.fixing(levels.columns, np.array(choice))
        found = search(replace(program, box=box), Monitor(Options(gap=1e-9))).objective
        values[choice] = np.inf if found is None else program.measure.inner(found)
    lp, rng = CutLP(program, None, lambda: None), np.random.default_rng(seed)
    for _ in range(12):
        box, ends = program.box.copy(), rng.permuted(levels.values, axis=1)[:, [0, -1]]
        box.lower[levels.columns], box.upper[levels.columns] = low, high = np.sort(ends).T
        within = {key: it for key, it in values.items() if ((low <= key) & (key <= high)).all()}
        for _ in range(6):
            if (relaxed := lp.solve(box, np.inf)) is NoPoint.INFEASIBLE:
                assert min(within.values()) == np.inf
                break
            reduced = relaxed.certificate.reduced[levels.columns]
            for choice, value in within.items():
                rise = reduced @ (choice - np.where(reduced > 0, low, high))
                assert relaxed.certificate.bound + rise <= value + 1e-8
            lp.refine(relaxed, exactly=False)
        lp.tidy()


def with_and_without_cuts(monkeypatch, solve):
    monkeypatch.setattr(run, "suits_waves", lambda _: False)
    monkeypatch.setattr(run, "_MANY_CHOICES", np.inf)
    for nodes in (1, np.inf):
        monkeypatch.setattr(run, "_PLAIN_NODES", nodes)
        monkeypatch.setattr(run, "_LARGE_TREE", 2 * nodes)
        yield solve()


@pytest.mark.parametrize("seed", seeds(20))
def test_cuts_change_no_optimum(seed, monkeypatch):
    plant = odd_plant(seed) if seed % 2 else random_plant(seed, 6, 5, 2 + seed % 4, 4, load=0.8)
    cut, plain = with_and_without_cuts(monkeypatch, MergedModel(plant).solve)
    assert cut.status == plain.status
    assert (cut.objective or 0) == pytest.approx(plain.objective or 0, rel=1e-5)


@pytest.mark.parametrize(
    "problem",
    [MergedModel(random_plant(1, 12, 8, max_units=6)).problem, gate_sizing(12, [1, 2, 4, 8, 16])],
    ids=["mixing", "secants"],
)
def test_cuts_raise_the_bound_above_the_relaxed_optimum(problem):
    with np.errstate(all="ignore"):
        program = presolved(compile_problem(problem).program())
    lp = CutLP(program, None, lambda: None)
    for _ in range(20):
        lp.refine(relaxed := lp.solve(program.box, np.inf), exactly=False)
    bound = program.measure.outer(relaxed.certificate.bound)
    assert 1.005 * gpdesign.solve_gp(problem, relax=True).objective < bound
