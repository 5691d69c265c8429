"""The discrete choices of a plant: sizes, counts and tanks."""

from collections.abc import Iterator

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.domains import Domains
from gpdesign.engine.program import Box
from gpdesign.engine.search.evaluate import WHOLE
from gpdesign.engine.search.waves.choices import Choices, Gaps
from gpdesign.multipurpose.reduced.columns import Columns

# Pseudo-costs undervalue these two, whose branches also settle much below them.
_VESSELS_PRIORITY, _TANK_PRIORITY = 16, 4


class PlantChoices(Choices):
    """The switches of the optional tanks come last."""

    def __init__(self, columns: Columns, relax: bool) -> None:
        listed = [each for each in _of_stages(columns, relax) if len(each[1]) > 1]
        self._is_optional = columns.of_tanks("required") == 0
        self._switches = slice(len(listed), len(listed) + self._is_optional.sum())
        listed += [(form, np.arange(2.0)) for form in columns.switch[self._is_optional]]
        forms = np.reshape([form for form, _ in listed], (-1, len(columns.one)))
        levels = {place: values for place, (_, values) in enumerate(listed)}
        ends = Box(*(np.array([values[end] for values in levels.values()]) for end in (0, -1)))
        counts_vessels = forms.sum(axis=1) > 1
        super().__init__(forms, Domains.of((), levels, logarithmic=False), ends, counts_vessels)
        self.priorities[counts_vessels] = _VESSELS_PRIORITY
        self.priorities[self._switches] = _TANK_PRIORITY

    def is_bought(self, limits: Floats) -> Floats:
        """For each node and tank, 1 if it is sure to be."""
        is_bought = np.ones((len(limits), len(self._is_optional)))
        is_bought[:, self._is_optional] = limits[:, self._switches]
        return is_bought

    def gaps(self, points: Floats, limits: Floats) -> Gaps:
        """An undecided tank is free in the relaxation, so it is open even when fully used."""
        gaps, switches = super().gaps(points, limits), self._switches
        low, high = (side[:, switches] for side in self.ranges(limits))
        used = np.clip(points @ self.forms[switches].T, WHOLE, 1)
        gaps.is_open[:, switches] = is_open = low < high
        gaps.levels[:, :, switches] = np.stack([low, high], axis=1)
        gaps.distances[:, :, switches] = np.stack([used * is_open, is_open], axis=1)
        return gaps


def _of_stages(columns: Columns, relax: bool) -> Iterator[tuple[Floats, Floats]]:
    """Each form, with its allowed values."""
    for j, stage in enumerate(columns.plant.stages.values()):
        if stage.standard_volumes:
            yield columns.volume[j], np.log(np.unique(np.array(stage.standard_volumes, float)))
        if relax:
            continue
        units = np.arange(stage.min_units, stage.max_units + 1)
        in_phase = np.arange(1, stage.max_in_phase + 1)
        yield from ((columns.units[j], np.log(units)), (columns.in_phase[j], np.log(in_phase)))
        if min(len(units), len(in_phase)) > 1:
            # Cost and capacity depend mostly on the number of vessels, however they are grouped.
            vessels = np.unique(np.outer(units, in_phase))
            yield columns.units[j] + columns.in_phase[j], np.log(vessels)
