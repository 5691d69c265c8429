"""Which method a solve's options ask for."""

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.options import Options


def wants_engine(options: Options) -> bool:
    """Whether the engine is to give the proof: by `hull`, or by naming a conic solver."""
    is_conic = (options.solver or "highs").lower() != "highs"
    if options.method == "equipment" and is_conic:
        why = "the equipment method uses highs; hull takes the others"
        raise InputError([Fault("solver", why)])
    return options.method == "hull" or is_conic
