"""Registers `network` with gpdesign."""

from gpdesign.core.kinds import Kind, Setting

KIND = Kind(
    "network",
    "scheduling.network",
    "NetworkProblem",
    "NetworkSchedule",
    design=False,
    methods=("search", "events", "ending-events", "discrete"),
    settings=(
        Setting("events", int, "the number of events, for the two event methods"),
        Setting("step", float, "the step of the grid, for the discrete method"),
        Setting("write_model", str, "export the MILP to this .mps or .lp file first"),
    ),
)
