"""How much more demand a sized plant can take."""

import math
from typing import Any

import numpy as np

from gpdesign.analysis.base import Analysis, caveats, design_for, standing
from gpdesign.core.arrays import Floats
from gpdesign.core.dimensions import MASS, TIME
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.register import options_for
from gpdesign.core.result import Result
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.status import Status
from gpdesign.core.table import Table
from gpdesign.plant.diagnosis.headroom import growth, most_demand
from gpdesign.plant.hooks import Unfinished, Workload
from gpdesign.plant.kind import hooks_for

_NONE_TO_SPEAK_OF = 1e-7


class ProductRoom(Record):
    """The room for one product, while the others keep their demand.

    Attributes:
        demand: Its demand.
        most: The most that can be made.
        spare: most / demand - 1.
    """

    demand: Number
    most: Number | None
    spare: Number | None


class PeriodRoom(Record):
    """The room in one period.

    Attributes:
        overall: The fraction by which all its demand can grow.
        hours: The least time that its demand takes.
        horizon: The time that it has.
        products: The room for each product.
    """

    overall: Number | None
    hours: Number | None
    horizon: Number
    products: Named[ProductRoom]


class Capacity(Analysis):
    """Spare capacity as a fraction of demand; negative where the plant falls short.

    With several periods, `overall` is that of the fullest, and each of `products` is taken from
    the period in which that product has least to spare.

    Attributes:
        overall: By how much all demands can grow at once.
        products: By product, how much of it alone can be made.
        periods: The same for each period, if the plant has several.
    """

    overall: Number | None = None
    products: Named[ProductRoom] | None = None
    periods: Named[PeriodRoom] | None = None

    @property
    def has_answer(self) -> bool:
        return self.products is not None

    def _answer(self) -> list[str]:
        if self.overall is None:
            return ["The plant has no demand to measure its spare capacity against."]
        if self.overall > 0:
            return [f"The plant can take {_percent(self.overall)} more of every product at once."]
        return ["The plant is full: it cannot take more of every product at once."]

    def headline(self) -> str:
        text = super().headline()
        if self.overall is not None and self.overall < 0:
            return f"The plant can make only {_percent(1 + self.overall)} of its demand.\n{text}"
        return text

    def tables(self) -> list[Table]:
        tables = [
            Table(
                "One product at a time" + (", in its fullest period" if self.periods else ""),
                ("product", "demand", "most", "spare"),
                [
                    (name, room.demand, room.most, room.spare)
                    for name, room in (self.products or {}).items()
                ],
                dimensions={"demand": MASS, "most": MASS},
                percents=("spare",),
            ),
            Table(
                "All products at once",
                ("period", "least hours", "horizon", "spare"),
                [
                    (name, room.hours, room.horizon, room.overall)
                    for name, room in (self.periods or {}).items()
                ],
                dimensions={"least hours": TIME, "horizon": TIME},
                percents=("spare",),
            ),
        ]
        return [table for table in tables if table.rows]


def capacity(
    plant: Problem,
    design: Result | None = None,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
) -> Capacity:
    """How much more a design's equipment can make, overall and of each product alone.

    Batch sizes and campaigns are free to change; equipment is not.

    Args:
        plant: A plant of any design kind.
        design: Its design. By default the equipment that the plant's own limits fix or, where they
            leave a choice, the optimum.
        time_limit: Seconds, any solve included.
        gap: That of any solve.
    """
    with Monitor(options_for(plant, time_limit=time_limit, gap=gap)) as monitor:
        hooks = hooks_for(plant, monitor)
        is_sized = design is None and hooks.is_sized(plant)
        design = design_for(plant, design, monitor, getattr(design, "relaxed", False))
        found, notes = standing(design), caveats(design.status)
        if design.has_solution or (is_sized and design.status is Status.INFEASIBLE):
            try:
                workload = hooks.workload(plant, design if design.has_solution else None)
                found |= _rooms(workload, most_demand(workload, monitor))
            except Unfinished as reason:
                notes.append(f"The capacity is not known: {reason}.")
        return Capacity.from_dict(found | {"notes": notes, "seconds": monitor.seconds})


def _rooms(workload: Workload, most: Floats) -> dict[str, Any]:
    loads = workload.loads
    with np.errstate(divide="ignore", invalid="ignore"):
        overall, spare = _excess(growth(workload)), _excess(most / workload.demand)

    def product_room(period: int, product: int) -> dict[str, float | None]:
        demand, more = workload.demand[period, product], spare[period, product]
        limit = demand if more == 0 else most[period, product]
        return {"demand": demand, "most": _finite(limit), "spare": _finite(more)}

    periods = {
        name: {
            "overall": _finite(overall[t]),
            "hours": _finite(loads[t] * workload.horizons[t]),
            "horizon": workload.horizons[t],
            "products": {each: product_room(t, i) for i, each in enumerate(workload.products)},
        }
        for t, name in enumerate(workload.periods or ())
    }
    fullest = np.where(workload.demand > 0, spare, np.inf).argmin(axis=0)
    return {
        "overall": _finite(overall.min()),
        "products": {name: product_room(fullest[i], i) for i, name in enumerate(workload.products)},
        "periods": periods or None,
    }


def _excess(ratios: Floats) -> Floats:
    return np.where(np.abs(ratios - 1) < _NONE_TO_SPEAK_OF, 0, ratios - 1)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _percent(fraction: float) -> str:
    return f"{100 * fraction:,.4g}%" if fraction < 10 else f"{fraction:,.0%}"
