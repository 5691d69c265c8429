"""One product of a designed plant, as the materials and tasks of a network."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.records import passes

_AT_ONCE = 1e-9  # Of a task's time. An output cannot leave at its very start.


class Step(NamedTuple):
    """A product's task at one stage."""

    stage: str
    task: dict[str, Any]
    start: float
    """For a batch of the design's size, from when the batch enters the plant."""
    time: float


class Route:
    """One product's materials and tasks.

    A vessel's task includes its filling and emptying, and its batch leaves when emptying begins.
    It also sets each semicontinuous stage to work, through a material that cannot be stored.
    """

    def __init__(
        self, plant: MultipurposePlant, design: MultipurposeDesign, name: str, share: float
    ) -> None:
        self._plant, self._design, self._name = plant, design, name
        self._product, self._sized = plant.products[name], design.stages or {}
        self._vessels = [stage for stage in plant.stages if stage in self._product.size_factor]
        self.materials: dict[str, Any] = {f"{name} feed": {"unlimited": True}}
        self.steps: list[Step] = []
        self.stored: dict[str, str] = {}
        """By the place of a tank, the material in it."""
        batches, demand = dict(self._largest_batches()), share * self._product.demand
        inputs, start = {f"{name} feed": 1.0}, 0.0
        for place, stage in enumerate(self._vessels):
            outputs = self._outputs(place, demand)
            start += self._add_vessel(place, batches[stage], inputs, outputs, start)
            inputs = outputs
        slowest = sum(
            way["fixed_time"] + way.get("variable_time", 0) * way["max_batch"]
            for way in (next(iter(step.task["units"].values())) for step in self.steps)
        )
        count = math.ceil(demand / min(*batches.values(), self._designed(self._vessels[-1])))
        self.longest_time = count * slowest + (self._product.setup_time or 0)

    def _after(self, place: int) -> list[str]:
        """The stages from the vessel at this place on the route up to the next one."""
        stages = list(self._plant.stages)
        ends = [0, *map(stages.index, self._vessels), len(stages)]
        return stages[ends[place + 1] : ends[place + 2]]

    def _tanks_after(self, place: int) -> list[str]:
        bought = (stage for stage in self._after(place) if stage in (self._design.storage or {}))
        return [stage for stage in bought if passes(self._product, stage, self._plant.stages)]

    def _designed(self, stage: str) -> float:
        run = (self._design.products or {})[self._name]
        return (run.batch_sizes or {}).get(stage, run.batch_size)

    def _fits(self, stage: str) -> float:
        vessels = self._sized[stage]
        return vessels.in_phase * vessels.size / self._product.size_factor[stage]

    def _is_linear(self) -> bool:
        """Whether a network's tasks can follow its times. If not, all take the design's time."""
        exponents = (self._plant.stages[s].time_exponent or 1 for s in self._product.variable_time)
        return not self._product.duty_factor and all(each == 1 for each in exponents)

    def _largest_batches(self) -> Iterator[tuple[str, float]]:
        """By vessel, the largest batch that passes every vessel from one tank to the next."""
        section: dict[str, float] = {}
        for place, stage in enumerate(self._vessels):
            section[stage] = self._fits(stage) if self._is_linear() else self._designed(stage)
            if stage == self._vessels[-1] or self._tanks_after(place):
                batch = min(*section.values(), self._product.max_batch or math.inf)
                yield from dict.fromkeys(section, batch).items()
                section = {}

    def _outputs(self, place: int, demand: float) -> dict[str, float]:
        if place == len(self._vessels) - 1:
            self.materials[self._name] = {"demand": demand}
            return {self._name: 1.0}
        material, tanks = f"{self._name} after {self._vessels[place]}", self._tanks_after(place)
        self.materials[material] = {} if tanks else {"capacity": 0}
        self.stored |= dict.fromkeys(tanks, material)
        # A tank's capacity is a volume, so its materials are counted by volume too.
        factors = (self._plant.storage[tank].size_factor_of(self._name) for tank in tanks)
        return {material: max(factors, default=1.0)}

    def _train(self, place: int, batch: float) -> tuple[list[str], float]:
        """The semicontinuous stages after this place, and the time that they take together."""
        duties, sized = self._product.duty_factor, self._sized
        train = [stage for stage in self._after(place) if stage in duties]
        times = (duties[s] * batch / (sized[s].in_phase * sized[s].size) for s in train)
        return train, max(times, default=0.0)

    def _add_vessel(
        self,
        place: int,
        batch: float,
        inputs: dict[str, float],
        outputs: dict[str, float],
        start: float,
    ) -> float:
        """Gives the time until the batch begins to leave."""
        stage, product = self._vessels[place], self._product
        vessels = self._sized[stage]
        (feeding, filling), (draining, emptying) = (
            self._train(k, batch) for k in (place - 1, place)
        )
        exponent = self._plant.stages[stage].time_exponent or 1
        each = self._designed(stage) / vessels.in_phase
        growth = product.variable_time.get(stage, 0) * each**exponent
        leaves = filling + product.processing_time[stage] + growth
        way = {"fixed_time": leaves + emptying, "max_batch": batch}
        if growth and self._is_linear():
            way["fixed_time"] = product.processing_time[stage]
            way["variable_time"] = growth / self._designed(stage)
        fill = (self._plant.stages[stage].min_fill or 0) * self._fits(stage)
        if least := max(product.min_batch or 0, fill):
            way["min_batch"] = min(least, batch)
        is_last = stage == self._vessels[-1]
        if product.batch_cost and is_last:
            way["fixed_cost"] = product.batch_cost
        count = round(vessels.units)
        units = {f"{stage} #{k + 1}" if count > 1 else stage: way for k in range(count)}
        task: dict[str, Any] = {"consumes": inputs, "produces": dict(outputs), "units": units}
        if draining and not is_last:
            task["output_times"] = dict.fromkeys(outputs, leaves)
        self.steps.append(Step(stage, task, start, leaves + emptying))
        self._add_train([] if place else feeding, _AT_ONCE * filling, filling, batch)
        self._add_train(draining, leaves, emptying, batch)
        return leaves

    def _add_train(self, train: list[str], delay: float, time: float, batch: float) -> None:
        vessel = next(step for step in reversed(self.steps) if step.stage in self._vessels)
        for stage in train:
            self.materials[work := f"{self._name} through {stage}"] = {"capacity": 0}
            vessel.task["produces"][work] = 1.0
            vessel.task.setdefault("output_times", {})[work] = delay
            units = {stage: {"fixed_time": time, "max_batch": batch}}
            task = {"consumes": {work: 1.0}, "units": units}
            self.steps.append(Step(stage, task, vessel.start + delay, time))
