"""Saltelli's (2010) points: two samples A and B, then A with each input in turn taken from B."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.stats import qmc

from gpdesign.analysis.sweeps.sampling import Sampling
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError

_LEAST = 8
_BITS = 30


class SaltelliSampling(Sampling):
    @property
    def base(self) -> int:
        """The size of A: `samples`, rounded up to the power of 2 that a Sobol sequence needs."""
        return 1 << (max(self.samples or 1, _LEAST) - 1).bit_length()

    def own_distributions(self, study: SweepStudy, has_others: bool) -> Mapping[str, str]:
        if has_others or not study.distributions:
            return {}
        if study.correlation:
            cause = "is above 0, but Sobol indices need independent inputs; name them in `vary`"
            raise InputError([Fault("demand_correlation", cause)])
        return study.distributions

    def count(self, drawn: Sequence[str], listed: Sequence[str]) -> int:
        if listed:
            cause = "needs a distribution, such as uniform(LO,HI), and not a list of values"
            raise InputError([Fault(name, cause) for name in listed])
        return self.base * (len(drawn) + 2)

    def _shares(
        self, names: Sequence[str], demands: Sequence[str], correlation: float
    ) -> Iterator[Floats]:
        count = len(names)
        sequence = qmc.Sobol(2 * count, bits=_BITS, seed=self.seed)
        # Half a step up, so that no share is 0, whose quantile may be endless.
        shares = sequence.random(self.base).T + 2.0 ** -(_BITS + 1)
        for place, (a, b) in enumerate(zip(shares[:count], shares[count:], strict=True)):
            yield np.concatenate([a, b, *(b if k == place else a for k in range(count))])
