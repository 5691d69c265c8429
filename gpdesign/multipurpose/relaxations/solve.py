"""States the relaxed model of a plain plant for `solvers.many_programs`, and reads its answers.

The columns are the logarithms of units, vessels in phase and volume by stage, and then of batch
size and cycle time by product. A point that is not proved, or fails its check, gets no answer here.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.design import arrays_of, demands
from gpdesign.multipurpose.held import horizon_rows, recipe_places
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.relaxations.check import holds
from gpdesign.plant.changes import changed
from gpdesign.plant.held import Places, sampled
from gpdesign.plant.relaxations import Relaxation, Relaxations
from gpdesign.solvers.many_programs import Programs, solve_together

_MOST_COLUMNS = 160
_MOST_HORIZONS = 200
_NUMBERS_AT_ONCE = 1_000_000
_AT_A_LIMIT = 2e-9


def relaxations_of(plant: MultipurposePlant, paths: Collection[str]) -> Relaxations | None:
    """None unless this route suits the plant, and the inputs that vary."""
    has_catalogue = any(stage.standard_volumes for stage in plant.stages.values())
    is_large = 2 * (len(plant.stages) + len(plant.products)) > _MOST_COLUMNS
    if not plant.is_plain or plant.storage or has_catalogue or is_large:
        return None
    if (rows := horizon_rows(plant)) is None or len(rows) > _MOST_HORIZONS:
        return None
    found = _PlainRelaxations(plant, rows)
    return None if set(paths).difference(*found.places.values()) else found


class _PlainRelaxations(Relaxations):
    def __init__(self, plant: MultipurposePlant, horizons: Floats) -> None:
        self._plant, self._horizons, self._arrays = plant, horizons, arrays_of(plant)
        stages, products = enumerate(plant.stages), enumerate(plant.products)
        self.places: dict[str, Places] = {
            "horizon": {"horizon": (0,)},
            "demand": {f"products.{name}.demand": (i,) for i, name in products},
            "cost": {f"stages.{name}.cost_coefficient": (j,) for j, name in stages},
            "size": recipe_places(plant, "size_factor"),
            "time": recipe_places(plant, "processing_time"),
        }
        counts = [len(plant.stages)] * 3 + [len(plant.products)] * 2
        self._ends = np.cumsum(counts)[:-1]
        self._columns = np.split(np.eye(sum(counts)), self._ends)
        self.at_once = int(np.clip(_NUMBERS_AT_ONCE // sum(counts) ** 2, 1, 250))

    def solve(self, points: Sequence[Mapping[str, float]]) -> list[Relaxation | None]:
        tables = self._tables(points)
        lower, upper = self._box(*tables[:2], *tables[3:])
        shares = tables[1] / tables[0] * np.exp(self._split(lower)[4] - self._split(upper)[3])
        # Only the general route says "infeasible", and a plant that is just full has no interior.
        left = np.flatnonzero(
            ((shares @ self._horizons.T).max(axis=1) < 1) & (lower <= upper).all(1)
        )
        found: list[Relaxation | None] = [None] * len(points)
        if len(left):
            programs, is_free = self._programs(tables, lower, upper)
            x = upper[left]
            start = (0.3 * programs.lower + 0.7 * programs.upper)[left]
            x[:, is_free], bounds = solve_together(programs.among(left), start)
            sized = self._figures(x, *(table[left] for table in tables[2:4]))
            for place, (cost, figures), bound in zip(
                left.tolist(), sized, np.exp(bounds), strict=True
            ):
                if holds(changed(self._plant, points[place]), cost, figures, self._horizons):
                    found[place] = Relaxation(cost, min(float(bound), cost), figures)
        return found

    def _split(self, x: Floats) -> list[Floats]:
        return np.split(x, self._ends, axis=1)

    def _tables(self, points: Sequence[Mapping[str, float]]) -> list[Floats]:
        """One for each of `places`, with the points first."""
        arrays, plant = self._arrays, self._plant
        usual = np.array([plant.horizon]), demands(plant), arrays.coefficients
        paths, tables = {path for point in points for path in point}, []
        for places, table in zip(
            self.places.values(),
            (*usual, arrays.size_factors[None], arrays.times[None]),
            strict=True,
        ):
            changes = {
                path: np.array([point.get(path, table[places[path]]) for point in points])
                for path in paths & places.keys()
            }
            every = np.moveaxis(sampled(table, places, changes), -1, 0)
            every = np.broadcast_to(every, (len(points), *table.shape))
            tables.append(every[:, 0] if table.ndim == 3 else every)
        return tables

    def _limits(self) -> tuple[Floats, Floats]:
        """The file's own, on each column; infinite where it has none."""
        arrays, none = self._arrays, np.zeros(len(self._plant.products))
        least = (
            arrays.min_units,
            np.ones_like(arrays.min_units),
            arrays.min_volume,
            arrays.min_batch,
        )
        most = arrays.max_units, arrays.max_in_phase, arrays.max_volume, arrays.max_batch
        with np.errstate(divide="ignore"):
            return np.log(np.hstack([*least, none])), np.log(np.hstack([*most, none + np.inf]))

    def _box(self, horizon: Floats, demand: Floats, sizes: Floats, times: Floats) -> list[Floats]:
        """No product can take more than the horizon, and that closes the open sides."""
        arrays, (lower, upper) = (
            self._arrays,
            (np.tile(s, (len(demand), 1)) for s in self._limits()),
        )
        low, high, rate = self._split(lower), self._split(upper), np.log(demand / horizon)
        fill = (sizes / (arrays.max_volume * arrays.max_in_phase)).max(axis=2)
        high[3][:] = np.minimum(high[3], -np.log(fill))
        low[4][:], high[4][:] = np.log((times / arrays.max_units).max(axis=2)), high[3] - rate
        low[3][:] = np.maximum(low[3], low[4] + rate)
        with np.errstate(divide="ignore"):
            room = np.log((sizes * np.exp(low[3])[..., None]).max(axis=1))
        low[2][:] = np.maximum(low[2], room - high[1])
        return [lower, upper]

    def _programs(
        self, tables: list[Floats], lower: Floats, upper: Floats
    ) -> tuple[Programs, Bools]:
        """Without the columns that the file fixes; and which ones are left."""
        horizon, demand, costs, sizes, times = tables
        units, in_phase, volume, batch, cycle = self._columns
        (i, j), (least, most) = self._arrays.visits, self._limits()
        is_free, each = least < most, np.vstack(self._columns)
        fixed = np.where(is_free, 0, most)
        above, below = is_free & np.isfinite(least), is_free & np.isfinite(most)
        rows = np.vstack(
            [batch[i] - volume[j] - in_phase[j], -cycle[i] - units[j], -each[above], each[below]]
        )
        ends = np.tile(np.hstack([-least[above], most[below]]), (len(demand), 1))
        limits = np.hstack([-np.log(sizes[:, i, j]), -np.log(times[:, i, j]), ends]) - rows @ fixed
        vessels, pace = units + in_phase + self._arrays.exponents[:, None] * volume, cycle - batch
        return Programs(
            cost_exponents=vessels[:, is_free],
            rows=sp.csr_array(rows[:, is_free]),
            exponents=pace[:, is_free],
            weights=self._horizons,
            cost_shifts=np.log(costs) + vessels @ fixed,
            limits=limits,
            shifts=np.log(demand / horizon) + pace @ fixed,
            lower=lower[:, is_free],
            upper=upper[:, is_free],
        ), is_free

    def _figures(
        self, x: Floats, coefficients: Floats, sizes: Floats
    ) -> list[tuple[float, dict[str, float]]]:
        """Each point's cost and its design by path, with full batches."""
        arrays, plant = self._arrays, self._plant
        with np.errstate(all="ignore"):
            values = np.exp(x)
            for end in self._limits():
                exact = np.array([float(f"{each:.13g}") for each in np.exp(end)])
                values = np.where(np.abs(x - end) < _AT_A_LIMIT, exact, values)
            units, in_phase, volume, *_ = self._split(values)
            costs = (coefficients * units * in_phase * volume**arrays.exponents).sum(axis=1)
            batches = 1 / (sizes / (volume * in_phase)[:, None]).max(axis=2)
        keys = "units", "in_phase", "volume"
        paths = [f"stages.{name}.{key}" for key in keys for name in plant.stages]
        paths += [f"products.{name}.batch_size" for name in plant.products]
        table = np.hstack([units, in_phase, volume, np.minimum(batches, arrays.max_batch)])
        designs = (dict(zip(paths, row, strict=True)) for row in table.tolist())
        return list(zip(costs.tolist(), designs, strict=True))
