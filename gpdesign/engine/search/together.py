"""Solves one continuous program at many values of some of its columns, side by side.

The steps share NumPy's calls and one sparse factorisation. Each point's bound is certified by
itself, in its own box, so it holds however the others fare.
"""

from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import certify
from gpdesign.engine.relaxation.interior.path import CentralPath
from gpdesign.engine.relaxation.interior.rows import Settings, SmoothRows
from gpdesign.engine.relaxation.interior.solver import DIVERGING, EXACT, judged
from gpdesign.engine.search.run import Outcome

_MOST_STEPS = 40
_PART_OF_THE_WAY = 0.1
_WORTH_JUDGING = EXACT / 10
_PATIENCE = 5
_AT_A_SIDE = 1e-10


def continuous(program: Program) -> Program | None:
    """Presolved, unless it is infeasible, or has a reward or a discrete choice left."""
    if len(program.rewards.columns):
        return None
    with np.errstate(all="ignore"):
        ready = presolved(program)
    chosen = program.domains.columns
    return ready if ready and (ready.box.lower == ready.box.upper)[chosen].all() else None


def solve_together(program: Program, settings: Settings) -> dict[int, Outcome]:
    """By its place, each point that is proved optimal. Lazy rows are not looked for."""
    around, (columns, values) = program.box.copy(), settings
    around.lower[columns], around.upper[columns] = values.min(axis=0), values.max(axis=0)
    if (ready := continuous(replace(program, box=around))) is None:
        return {}
    # Presolve narrows these columns only where a point is infeasible.
    low, high = (side[columns] for side in ready.box)
    places = np.flatnonzero(((values >= low) & (values <= high)).all(axis=1)).tolist()
    try:
        with np.errstate(all="ignore"):
            found = _optima(ready, Settings(columns, values[places])) if places else {}
    except (RuntimeError, ValueError):  # The factorisation's words for "singular".
        return {}
    return {places[k]: found[k] for k in sorted(found)}


def _optima(program: Program, settings: Settings) -> dict[int, Outcome]:
    rows, found = SmoothRows(program, program.box, settings), {}
    path = CentralPath(rows, _pilot(program, settings))
    tries = np.full(len(settings.values), _PATIENCE)
    for _ in range(_MOST_STEPS):
        if not (tries.any() and path.advance()):
            break
        tries[~(np.abs(path.multipliers).max(axis=1) < DIVERGING)] = 0
        due = ((path.gap[:, 0] < _WORTH_JUDGING) & (tries > 0)).nonzero()[0]
        if not len(due):
            continue
        tries[due] -= 1
        points = _snapped(rows.program_point(path.x), program.box)
        multipliers = rows.program_multipliers(path.multipliers)
        slopes = rows.slopes(path.values, path.multipliers)
        for k in due.tolist():
            box = program.box.fixing(settings.columns, settings.values[k])
            if outcome := _proved(program, box, points[k], multipliers[k], slopes[k]):
                found[k], tries[k] = outcome, 0
    return found


def _pilot(program: Program, settings: Settings) -> CentralPath | None:
    """The path of the points' mean, part of the way along. None if that seems infeasible."""
    mean = settings._replace(values=settings.values.mean(axis=0, keepdims=True))
    path = CentralPath(SmoothRows(program, program.box, mean))
    for _ in range(_MOST_STEPS):
        if not path.advance() or np.abs(path.multipliers).max() > DIVERGING:
            break
        if path.gap.item() < _PART_OF_THE_WAY:
            return path
    return None


def _snapped(points: Floats, box: Box) -> Floats:
    """So that a count or a volume at its limit is reported as that limit."""
    for side in box:
        points = np.where(np.abs(points - side) < _AT_A_SIDE, side, points)
    return points


def _proved(
    program: Program, box: Box, x: Floats, multipliers: Floats, slopes: Floats
) -> Outcome | None:
    certificate = certify(program, box, multipliers, slopes)
    relaxed, error = judged(program, box, x, certificate)
    if not (error <= EXACT and np.abs(x).max() <= program.reach):
        return None
    value = float(program.cost @ np.concatenate([relaxed.x, relaxed.terms]))
    objective, bound = map(program.measure.outer, (value, min(certificate.bound, value)))
    return Outcome(relaxed.x, objective, bound, infeasible=False)
