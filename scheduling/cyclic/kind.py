"""Registers `cyclic` with gpdesign."""

from gpdesign.core.kinds import Kind

KIND = Kind(
    "cyclic",
    "scheduling.cyclic",
    "CyclicProblem",
    "CyclicSchedule",
    design=False,
    methods=("global", "local"),
)
