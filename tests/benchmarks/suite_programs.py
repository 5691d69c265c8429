"""A user's own programs: continuous ones beside CVXPY, and discrete gate sizes beside SCIP."""

from functools import partial

from tests.benchmarks import peers_programs as peers
from tests.benchmarks.harness import Contest
from tests.engine import awkward_programs as awkward
from tests.engine import programs

SEED = 101
SIZES = {
    programs.gate_sizing: (100, 300, 1000),
    programs.cantilever: (10, 100, 1000),
    programs.power_control: (10, 50),
    programs.floor_plan: (5, 30),
    programs.random_posynomials: (200,),
    programs.crashing: (50, 1000),
    awkward.open_box: (3,),
    awkward.dense_posynomials: (100,),
    awkward.matrix_balancing: (8,),
    awkward.compressor_train: (8, 300),
    awkward.worst_delay: (8, 200),
    awkward.lot_sizes: (10, 300),
    awkward.fair_rates: (30, 1000),
    awkward.exponential_loss: (2000,),
    awkward.congested_transport: (40,),
}
GATE_SIZES = [1, 2, 4, 8, 16]


def contests():
    warm_up = partial(programs.cantilever, 30)
    for family, sizes in SIZES.items():
        seed = {} if family is programs.cantilever else {"seed": SEED}
        for size in sizes:
            name, build = f"{family.__name__} {size}", partial(family, size, **seed)
            yield Contest(name, build, peers.library, {"CVXPY": peers.cvxpy}, warm_up)
    warm_up = partial(programs.gate_sizing, 9, GATE_SIZES)
    for gates in (20, 40, 100):
        build = partial(programs.gate_sizing, gates, GATE_SIZES, SEED)
        yield Contest(
            f"discrete gates {gates}", build, peers.library, {"SCIP": peers.scip}, warm_up, 60
        )
