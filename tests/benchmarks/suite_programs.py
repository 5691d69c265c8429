"""A user's own programs: continuous ones beside CVXPY, and discrete gate sizes beside SCIP."""

from functools import partial

from tests.benchmarks import peers_programs as peers
from tests.benchmarks.harness import Contest
from tests.engine import programs

SEED = 101
SIZES = {
    "gate_sizing": (100, 300, 1000),
    "cantilever": (100, 1000),
    "power_control": (10, 50),
    "floor_plan": (5, 30),
    "random_posynomials": (200,),
    "crashing": (1000,),
}
GATE_SIZES = [1, 2, 4, 8, 16]


def contests():
    warm_up = partial(programs.cantilever, 30)
    for name, sizes in SIZES.items():
        for size in sizes:
            build = partial(
                getattr(programs, name), size, **{} if name == "cantilever" else {"seed": SEED}
            )
            yield Contest(f"{name} {size}", build, peers.library, {"CVXPY": peers.cvxpy}, warm_up)
    warm_up = partial(programs.gate_sizing, 9, GATE_SIZES)
    for gates in (20, 40, 100):
        build = partial(programs.gate_sizing, gates, GATE_SIZES, SEED)
        yield Contest(
            f"discrete gates {gates}", build, peers.library, {"SCIP": peers.scip}, warm_up, 60
        )
