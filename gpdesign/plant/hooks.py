"""What the analyses need to know about a design kind.

Each design kind has a subclass of `KindHooks`, in its analysis.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import GpdesignError
from gpdesign.core.kinds import P, R
from gpdesign.core.monitor import Monitor
from gpdesign.core.outputs import Output as Output
from gpdesign.core.result import Fix
from gpdesign.core.schema import Record
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.relaxations import Relaxations


class Unfinished(GpdesignError):
    """A limit or a solver's failure cut an analysis short. The message says which."""


def require_time(monitor: Monitor) -> None:
    if stop := monitor.stopped():
        raise Unfinished(f"it was stopped ({stop.replace('_', ' ')})")


@dataclass(frozen=True)
class Study:
    """The model on which uniqueness and sensitivity are worked out, near one design.

    A discrete quantity is held at the design's value for its path. Any other discrete variable
    is optimised and then held. An input that shapes the model is moved by one part in ten
    million and the study built again. If its rows and columns keep their places, that costs
    no solve; so leave nothing out merely because it ties with something else.
    """

    problem: cp.Problem
    quantities: Mapping[str, Quantity]
    """By path in the result."""
    reward: cp.Expression | float = 0.0
    counts: Sequence[cp.Variable] | None = ()
    """The variables that are continuous in the relaxed problem; None for all."""
    integers: Sequence[cp.Variable] = ()
    """Variables that are whole numbers though not declared so."""
    horizons: Callable[[Compiled], Mapping[str, int]] = lambda _: {}
    """The program's horizon rows, each by a name to show."""
    name_lazy_row: Callable[[Floats], str] = str
    """The name of a horizon row that was found on demand, from its weights."""
    settled: tuple[str, ...] = ()
    """What is held even in the relaxed problem, such as "catalogue sizes"."""
    remarks: tuple[str, ...] = ()
    """What a reader of the ranges should know about the variables."""
    cautions: tuple[str, ...] = ()
    """What a reader of the sensitivities should know."""
    model: DesignModel[Any, Any] | None = None
    """The open model that `problem` is from, on which a user's added constraints can be stated."""


class Bottleneck(Record):
    """The stages that limit a product.

    Attributes:
        cycle_time: Those that set its cycle time.
        batch_size: Those whose vessels its batch fills.
    """

    cycle_time: tuple[str, ...]
    batch_size: tuple[str, ...]


@dataclass(frozen=True)
class Workload:
    """What a plant of given size has to make, and how fast it can. Tables go period by product."""

    products: Sequence[str]
    horizons: Floats
    demand: Floats
    hours_per_unit: Floats
    """The least for each product; infinite where it cannot be made at all."""
    horizon_path: Callable[[int], str]
    demand_path: Callable[[int, int], str]
    periods: Sequence[str] | None = None
    """Their names; None for a kind that has one horizon."""
    tightest: Callable[[Floats], Floats] = np.ones_like
    """For one period's hours, the w of the valid row `w @ hours <= horizon` that is fullest."""
    suits_demand: bool = False
    """Whether the equipment was picked for this demand, so that another may run at other rates."""
    setup: Floats | float = 0.0
    """The hours before a campaign, which only a product that is made takes."""
    running_hours: Callable[[Floats], Floats] | None = None
    """For a table of demands, where hours are not in proportion to them, as with whole batches."""
    span: Callable[[Floats], float] | None = None
    """The least horizon for one period's hours, where `tightest` gives only a bound on it."""

    @property
    def is_proportional(self) -> bool:
        """Whether twice the demand takes twice the time."""
        return not (np.any(self.setup) or self.running_hours or self.span)

    def hours(self, demand: Floats) -> Floats:
        """Each campaign's, for a table of demands."""
        per_unit = np.where(demand > 0, self.hours_per_unit, 0)
        running = self.running_hours(demand) if self.running_hours else per_unit * demand
        return np.where(demand > 0, running + self.setup, 0)

    def time_for(self, hours: Floats) -> Floats:
        """For each row of hours, the least time in which those campaigns run."""
        if (self.tightest is np.ones_like and not self.span) or not np.isfinite(hours).all():
            return np.asarray(hours.sum(axis=1))
        return np.array([self.span(h) if self.span else self.tightest(h) @ h for h in hours])

    @property
    def shares(self) -> Floats:
        """Each product's hours over the horizon."""
        return self.hours(self.demand) / self.horizons[:, None]

    @property
    def loads(self) -> Floats:
        """For each period, the least time in which it makes its demand, over its horizon."""
        return self.time_for(self.hours(self.demand)) / self.horizons


class Limit(NamedTuple):
    """An input that makes the largest plant no slower as it moves from `value` to `furthest`.

    Whole numbers are given as `int`. The words make "`key` of 4 `where`", as in "at R5".
    """

    path: str
    key: str
    where: str
    value: float
    furthest: float


class Obstacle(NamedTuple):
    """A conflict that no amount of time would mend, and the smallest change that removes it."""

    conflict: str
    fix: Fix


class KindHooks(ABC, Generic[P, R]):
    """One instance serves one analysis, so it may keep what is costly to work out.

    Each method takes the plant, since it is also asked about copies with other numbers. Those
    copies are not validated: a lower limit may be a hair above its upper one.
    """

    maximises: ClassVar[bool] = False
    relaxes_by_default: ClassVar[bool] = True
    """False if `uniqueness` holds the discrete choices unless it is asked to relax them."""
    has_parameters: ClassVar[bool] = False
    """Whether its models take inputs through `inputs.parameter`, and so can be `traced`."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    @abstractmethod
    def study(self, plant: P, design: R) -> Study:
        """The model near this design, which is relaxed or not."""

    def open_study(self, plant: P, design: R) -> Study:
        """A study that has a `model`, for a kind whose usual one is in other variables."""
        return self.study(plant, design)

    @abstractmethod
    def choices(self, plant: P, design: R) -> Mapping[str, float]:
        """By path, the discrete choices that tell one design from another."""

    @abstractmethod
    def outputs(self, plant: P) -> Iterable[Output]:
        """What a sweep keeps of each solution. The list follows from the plant alone."""

    def sweeps_one_model(self, plant: P) -> bool:
        """Whether new values in `formulate(plant)`, compiled once, beat a fresh solve."""
        return self.has_parameters

    def relaxations(self, plant: P, paths: Collection[str]) -> Relaxations | None:
        """A way to solve many relaxed points at once, if the kind has one for these inputs."""
        return None

    def deciding_columns(self, model: Any, compiled: Compiled) -> Ints:
        """Which discrete columns of `formulate(plant)` make those choices; all, by default."""
        return compiled.program().domains.columns

    def best_designs(
        self, plant: P, wanted: int, is_thorough: bool
    ) -> Iterable[tuple[R, bool]] | None:
        """The kind's own ranking, each with whether its place is proved; None for the engine's."""
        return None

    @abstractmethod
    def bottlenecks(self, plant: P, design: R) -> Mapping[str, Bottleneck]:
        """By product, or by period and product."""

    @abstractmethod
    def workload(self, plant: P, design: R | None = None) -> Workload:
        """The design's equipment, run at its fastest on what the design makes.

        With no design, the fastest plant that the limits allow, on the least that must be made:
        the problem is feasible exactly if none of its loads is above 1.
        """

    def is_sized(self, plant: P) -> bool:
        """Whether the file leaves no choice of equipment, so that its capacity needs no solve."""
        return False

    @abstractmethod
    def limits(self, plant: P) -> Iterable[Limit]:
        """The limits on equipment and batches that might be eased to make a plant feasible."""

    def obstacles(self, plant: P) -> Iterable[Obstacle]:
        """Why the fastest plant cannot make a product at all. With these mended, it makes each."""
        return ()

    def emptiest(self, plant: P, stage: str) -> str:
        """The product that fills this stage of the largest plant least."""
        return "A product"

    def switches(self, plant: P) -> Iterable[Fix]:
        """Changes of other sorts that are worth trying on an infeasible plant."""
        return ()
