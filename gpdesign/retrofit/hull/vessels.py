"""What is kept, sold and bought, in CVXPY."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import mul

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.verify import Values
from gpdesign.plant.model import Quantity
from gpdesign.retrofit.operation.equipment_options import Owned, Place


class Vessels:
    """The vessels of one place, in the order of its names. Volumes are in units of `scale`."""

    def __init__(self, place: Place, scale: float) -> None:
        self.site, self.names, self.scale = place.site, place.names, scale
        site, olds = place.site, list(place.site.existing.values())
        sizes = [(old.volume, old.volume) for old in olds] + [site.volume_range] * site.most_new
        self.smallest, self.largest = np.array(sizes).T / scale
        self.owned = cp.Variable(len(sizes), boolean=True, name=f"{place.path}.owned")
        self.volume = cp.Variable(len(sizes), name=f"{place.path}.volume", bounds=[0, self.largest])
        self.size = None
        """For each new vessel, which of the standard volumes it has."""
        if site.standard_volumes and site.most_new:
            shape = site.most_new, len(site.standard_volumes)
            self.size = cp.Variable(shape, boolean=True, name=f"{place.path}.size")
        resale = np.array([old.resale_value for old in olds] + [0.0] * site.most_new)
        is_new = np.arange(len(sizes)) >= len(olds)
        self.new, self.staying = np.flatnonzero(is_new), np.flatnonzero(~is_new & (resale == 0))
        fixed, per_volume = site.fixed_cost or 0.0, (site.volume_cost or 0.0) * scale
        self.purchases = (fixed * is_new) @ self.owned + (per_volume * is_new) @ self.volume
        self.resales = resale.sum() - resale @ self.owned

    def constraints(self) -> Iterator[cp.Constraint]:
        yield self.volume <= cp.multiply(self.largest, self.owned)
        yield self.volume >= cp.multiply(self.smallest, self.owned)
        if len(self.staying):
            yield self.owned[self.staying] >= 1
        if len(new := self.new) > 1:
            yield self.owned[new[1:]] <= self.owned[new[:-1]]
            yield self.volume[new[1:]] <= self.volume[new[:-1]]

    def catalogue(self) -> Iterator[cp.Constraint]:
        if self.size is not None:
            sizes = np.array(self.site.standard_volumes) / self.scale
            yield cp.sum(self.size, axis=1) == self.owned[self.new]
            yield self.size @ sizes == self.volume[self.new]

    def read(self, values: Values) -> Owned:
        volumes = np.clip(values[self.volume.id] * self.scale, *self.site.volume_range)
        if self.size is not None:
            volumes[self.new] = values[self.size.id].round() @ np.array(self.site.standard_volumes)
        olds = {name: old.volume for name, old in self.site.existing.items()}
        found = zip(self.names, volumes.tolist(), values[self.owned.id], strict=True)
        return {name: olds.get(name, volume) for name, volume, owned in found if owned > 0.5}

    def stated(self, owned: Owned) -> dict[int, Floats]:
        """The variables' values when these vessels are owned."""
        volumes = np.array([owned.get(name, 0) for name in self.names], float)
        is_owned = np.array([name in owned for name in self.names], float)
        values = {self.owned.id: is_owned, self.volume.id: volumes / self.scale}
        if self.size is not None:
            distances = np.abs(volumes[self.new, None] - np.array(self.site.standard_volumes))
            nearest = np.eye(distances.shape[1])[distances.argmin(axis=1)]
            values[self.size.id] = nearest * is_owned[self.new, None]
        return values


class Inventory:
    """The vessels of every place that has any, by the place's path."""

    def __init__(self, places: Sequence[Place], usual: Sequence[Owned]) -> None:
        """The `usual` equipment has volumes of about the size that a plan will have."""
        self._places = places
        self.sites = {
            place.path: Vessels(place, max(owned.values()))
            for place, owned in zip(places, usual, strict=True)
            if owned
        }
        sites = self.sites.items()
        self.owned = {
            path: {name: site.owned[k] for k, name in enumerate(site.names)} for path, site in sites
        }
        self.volumes = {
            path: {name: site.scale * site.volume[k] for k, name in enumerate(site.names)}
            for path, site in sites
        }
        self.purchases: cp.Expression = sum(site.purchases for _, site in sites)
        self.resales: cp.Expression = sum(site.resales for _, site in sites)

    @property
    def variables(self) -> list[cp.Variable]:
        return [each for site in self.sites.values() for each in (site.owned, site.volume)]

    @property
    def binaries(self) -> list[cp.Variable]:
        both = (each for site in self.sites.values() for each in (site.owned, site.size))
        return [each for each in both if each is not None]

    def constraints(self, budget: float | None) -> Iterator[cp.Constraint]:
        """All but the catalogues."""
        for site in self.sites.values():
            yield from site.constraints()
        if budget is not None:
            yield self.purchases <= budget

    def quantities(self, with_kept: bool = False) -> Iterator[tuple[str, Quantity]]:
        """The volumes of the new vessels, and of the old if wanted, by their path in a result."""
        for path, site in self.sites.items():
            ways = partial(mul, site.scale), partial(mul, 1 / site.scale)
            for k, name in enumerate(site.names):
                if with_kept or k in site.new:
                    action = "bought" if k in site.new else "kept"
                    yield f"{path}.{action}.{name}", Quantity(site.volume, k, *ways)

    def read(self, values: Values) -> list[Owned]:
        sites = (self.sites.get(place.path) for place in self._places)
        return [site.read(values) if site else {} for site in sites]

    def stated(self, equipment: Sequence[Owned]) -> dict[int, Floats]:
        values: dict[int, Floats] = {}
        for place, owned in zip(self._places, equipment, strict=True):
            if site := self.sites.get(place.path):
                values |= site.stated(owned)
        return values
