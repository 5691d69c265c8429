"""Registers `network` with gpdesign."""

from gpdesign.core.kinds import Kind

KIND = Kind(
    "network",
    "scheduling.network",
    "NetworkProblem",
    "NetworkSchedule",
    design=False,
    methods=("ending-events",),
)
