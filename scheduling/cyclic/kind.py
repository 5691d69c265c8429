"""Registers `cyclic` with gpdesign."""

from gpdesign.core.kinds import Kind, Setting


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


KIND = Kind(
    "cyclic",
    "scheduling.cyclic",
    "CyclicProblem",
    "CyclicSchedule",
    design=False,
    methods=("global", "local"),
    settings=(Setting("sequence", _names, "fix the order of the products, as in A,C,B"),),
)
