"""Random draws from the distributions of a sweep.

Each input's draws are its quantiles at shares that are uniform on (0, 1). Correlated demands get
their shares from normal scores with one part in common (a Gaussian copula), so normal demands have
exactly the correlation that is asked for.
"""

import math
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from gpdesign.analysis.sweeps.axes import Axis
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.values import Functions, Quantile, tidy
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import Count, NonNegative, PositiveCount, Record

_PORTABLE = Functions(np.vectorize(NormalDist().inv_cdf), np.vectorize(math.exp))
"""Python's own, which a sweep that is resumed after an upgrade can count on."""
_FAST = Functions(ndtri, np.exp)
_DEMAND = re.compile(r"\.(demand(\..+)?|demand_rate|m(in|ax)_production)$", re.DOTALL)


class Sampling(Record):
    samples: PositiveCount | None
    seed: Count
    correlation: Annotated[NonNegative, Field(le=1)] | None = None

    def own_distributions(self, study: SweepStudy, has_others: bool) -> Mapping[str, str]:
        """Those of the problem that are drawn from unasked."""
        return study.distributions if self.samples else {}

    def count(self, drawn: Sequence[str], listed: Sequence[str]) -> int:
        """How many values there will be of each input that is `drawn`."""
        if drawn and not self.samples:
            raise InputError([Fault("samples", "is missing; say how many to draw")])
        if self.samples and not drawn:
            raise InputError([Fault("samples", "needs a distribution to draw from")])
        return self.samples or 1

    def draws(
        self, study: SweepStudy, quantiles: Mapping[str, Quantile], axes: Mapping[str, Axis]
    ) -> Iterator[tuple[str, Floats]]:
        demands = [name for name in quantiles if all(map(_DEMAND.search, axes[name].inputs))]
        every = self._shares(list(quantiles), demands, self._correlation(study, demands))
        for (name, quantile), shares in zip(quantiles.items(), every, strict=True):
            if study.is_held:
                drawn = quantile(shares, _FAST)
            else:
                drawn = np.array([tidy(value) for value in quantile(shares, _PORTABLE).tolist()])
            if not np.isfinite(drawn).all():
                raise InputError([Fault(name, "its distribution gives values without end")])
            yield name, drawn.round() + 0.0 if axes[name].whole else drawn

    def _correlation(self, study: SweepStudy, demands: Sequence[str]) -> float:
        if self.correlation and len(demands) < 2:
            cause = "is between demands; give distributions to two or more of them"
            raise InputError([Fault("correlation", cause)])
        return study.correlation if self.correlation is None else self.correlation

    def _shares(
        self, names: Sequence[str], demands: Sequence[str], correlation: float
    ) -> Iterator[Floats]:
        common = math.sqrt(correlation) * ndtri(self._uniform("")) if correlation else 0.0
        for name in names:
            shares = self._uniform(name)
            if correlation and name in demands:
                shares = ndtr(common + math.sqrt(1 - correlation) * ndtri(shares))
            yield shares

    def _uniform(self, name: str) -> Floats:
        """A stream for each name, so that adding an input leaves the others' draws as they were.

        It is that of Python's `random`, which is promised for ever, run by NumPy for speed.
        """
        *key, place = random.Random(f"{self.seed} {name}").getstate()[1]
        stream = np.random.RandomState(0)
        stream.set_state(("MT19937", np.array(key, np.uint32), place, 0, 0.0))
        shares = stream.random_sample(self.samples or 1)
        shares[shares == 0] = 0.5
        return shares
