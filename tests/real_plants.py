"""Seeded plants with the keys that go beyond the papers."""

import random

from gpdesign import MultiperiodPlant, MultipurposePlant
from tests.plants import random_plant


class _Draw(random.Random):
    def sometimes(self, chance, **keys):
        return keys if self.random() < chance else {}

    def vessel(self):
        law = {"cost_coefficient": self.uniform(100, 600), "cost_exponent": self.choice([0.6, 1.1])}
        listed = {"standard_volumes": [2000, 800, 5000]}
        prices = [self.uniform(2e4, 5e4), self.uniform(1e4, 3e4), self.uniform(4e4, 9e4)]
        sizes = {"min_volume": self.choice([0, 100, 900]), "max_volume": self.choice([3000, 9000])}
        return {
            **self.choice([law | sizes] * 3 + [law | listed, listed | {"standard_prices": prices}]),
            **(self.sometimes(0.1, min_units=2, max_units=3) or {"max_units": self.randint(1, 2)}),
            **self.sometimes(0.15, max_in_phase=2),
            **self.sometimes(0.3, fixed_cost=self.uniform(1e3, 2e4)),
            **self.sometimes(0.3, min_fill=self.choice([0.25, 0.5, 0.7])),
            **self.sometimes(0.5, time_exponent=self.choice([0.33, 1, 2])),
        }

    def pump(self):
        return {
            "cost_coefficient": self.uniform(100, 600),
            "cost_exponent": 0.5,
            "min_rate": self.choice([0, 50]),
            "max_rate": self.choice([600, 5000]),
            **self.sometimes(0.2, max_in_phase=2),
            **self.sometimes(0.2, fixed_cost=2000),
        }

    def stages(self, vessels):
        found = {}
        for j in range(vessels + 1):
            found |= {f"pump{j}{k}": self.pump() for k in "ab" if self.random() < 0.2}
            found |= {f"R{j + 1}": self.vessel()} if j < vessels else {}
        return found

    def recipe(self, stages, route, slowness):
        """`slowness` stretches every time, so that few batches fit into a horizon."""
        growing = [name for name in route if self.random() < 0.3]
        pumps = [name for name in stages if name.startswith("pump") and self.random() < 0.8]
        return {
            "size_factor": {name: self.uniform(1, 5) for name in route},
            "processing_time": {name: self.uniform(5, 12) * slowness for name in route},
            "variable_time": {
                name: self.uniform(1, 9) * slowness / 600 ** stages[name].get("time_exponent", 1)
                for name in growing
            },
            "duty_factor": {name: self.uniform(1, 4) * slowness for name in pumps},
            **self.sometimes(0.1, min_batch=self.uniform(100, 500)),
            **self.sometimes(0.1, max_batch=self.uniform(700, 1500)),
            **self.sometimes(0.3, setup_time=self.uniform(50, 600)),
            **self.sometimes(0.3, batch_cost=self.uniform(5, 80) * slowness),
        }

    def tank(self):
        return {
            "cost_coefficient": self.uniform(10, 100),
            "cost_exponent": 0.5,
            "min_volume": self.choice([0, 100]),
            "max_volume": self.choice([3000, 30000]),
            "size_factor": self.uniform(1, 3),
            "max_batch_ratio": self.choice([2, 3]),
            "sizing": self.choice(["sum", "larger"]),
            **self.sometimes(0.3, required=True),
        }


def _used(stages, recipes):
    return {
        name: stage
        for name, stage in stages.items()
        if any(name in each["size_factor"] or name in each["duty_factor"] for each in recipes)
    }


def real_plant(seed):
    """A small multipurpose plant with a random share of every key. It may be infeasible."""
    draw = _Draw(f"real {seed}")
    sort = ("whole", "tanks", "uncertain", "any")[seed % 4]
    slowness, count = (100, draw.randint(1, 2)) if sort == "whole" else (1, draw.randint(2, 3))
    stages = draw.stages(2 if sort == "whole" else 3)
    vessels = [name for name in stages if name.startswith("R")]
    routes = [vessels] + [draw.sample(vessels, draw.randint(1, 2)) for _ in range(count - 1)]
    products = {
        f"P{i + 1}": {"demand": draw.uniform(1e5, 5e5) / count / slowness}
        | draw.recipe(stages, route, slowness)
        for i, route in enumerate(routes)
    }
    keys = {"whole_batches": sort == "whole", **draw.sometimes(0.3, uninterrupted=True)}
    if sort == "tanks":
        keys["storage"] = {name: draw.tank() for name in vessels[:-1]}
    if sort == "uncertain":
        keys |= {"service_level": draw.choice([0.6, 0.95]), "parallel_campaigns": False}
        keys |= draw.sometimes(0.7, demand_correlation=draw.choice([0.4, 1]))
        for product in list(products.values())[draw.randint(0, 1) :]:
            product["demand_sd"] = product["demand"] * draw.uniform(0.05, 0.25)
    stages = _used(stages, products.values())
    return MultipurposePlant(horizon=6000, stages=stages, products=products, **keys)


def real_multiperiod(seed):
    """The same for a multiperiod plant."""
    draw, is_whole = _Draw(f"real periods {seed}"), seed % 3 == 0
    slowness, count = (100, draw.randint(1, 2)) if is_whole else (1, 2)
    stages = draw.stages(2)
    recipes = {f"P{i + 1}": draw.recipe(stages, ["R1", "R2"][i:], slowness) for i in range(count)}
    periods = [
        {
            "name": f"T{t + 1}",
            "horizon": 4000,
            "demand": {
                name: draw.uniform(5e4, 2e5) * (1 + t) / count / slowness
                for name in list(recipes)[: 1 + t]
            },
            **draw.sometimes(0.15, profit=draw.uniform(1e4, 1e5), max_extra_production=0.5),
            **draw.sometimes(0.2, size_factor={"P1": {"R1": draw.uniform(1, 5)}}),
        }
        for t in range(2)
    ]
    expansion = {"period": "T2", "cost_factor": 0.7, **draw.sometimes(0.5, fixed_cost=3000)}
    return MultiperiodPlant(
        whole_batches=is_whole,
        stages=_used(stages, recipes.values()),
        products=recipes,
        periods=periods,
        **draw.sometimes(0.6, expansions=[expansion]),
    )


def large_real_plant(seed, products, stages, visits=None, whole_batches=False):
    """For benchmarks: every key at once, with a pump as each fourth stage."""
    draw, vessels = random.Random(f"large {seed}"), stages - stages // 4
    plain = random_plant(seed, products, vessels, visits, max_units=4, load=0.3, max_in_phase=2)
    data, shrink = plain.to_dict(), 20 if whole_batches else 1
    largest = plain.stages["R1"].max_volume
    data["stages"], old = {}, iter(data["stages"].items())
    for j in range(stages):
        if j % 4 == 2 and j < 4 * (stages // 4):
            rates = {"min_rate": largest / 100, "max_rate": 2 * largest}
            pump = {"cost_coefficient": draw.uniform(100, 400), "cost_exponent": 0.45}
            data["stages"][f"pump{j}"] = pump | rates | {"max_in_phase": 2}
            continue
        name, stage = next(old)
        usual = stage["cost_coefficient"] * largest ** stage["cost_exponent"]
        stage |= {"fixed_cost": 0.1 * usual, "min_fill": 0.05}
        stage["time_exponent"] = draw.choice([0.33, 0.5, 1])
        if j % 3 == 0:
            sizes = [largest * part for part in (0.16, 0.25, 0.4, 0.63, 1)]
            prices = [usual * (size / largest) ** 0.6 * draw.uniform(0.9, 1.1) for size in sizes]
            gone = "cost_coefficient", "cost_exponent", "min_volume", "max_volume"
            stage = {key: value for key, value in stage.items() if key not in gone}
            stage |= {"standard_volumes": sizes, "standard_prices": prices}
        data["stages"][name] = stage
    names = list(data["stages"])
    for product in data["products"].values():
        times = product["processing_time"]
        product["variable_time"] = {
            name: 0.3 * time / (largest / 8) ** data["stages"][name]["time_exponent"]
            for name, time in times.items()
            if draw.random() < 0.3
        }
        product["duty_factor"] = {
            name: draw.uniform(1, 5)
            for j, name in enumerate(names)
            if name.startswith("pump") and names[j - 1] in times
        }
        product["demand"] /= shrink
        product["setup_time"] = draw.uniform(300, 900) / products / shrink
        product["batch_cost"] = draw.uniform(20, 100) * shrink
    return MultipurposePlant.from_dict(
        data | {"horizon": 6000 / shrink * (1 + 2 * whole_batches), "whole_batches": whole_batches}
    )


def continuous_real_plant(seed, products, stages):
    """`large_real_plant` with no catalogue, so that relaxing it leaves no choice."""
    data = large_real_plant(seed, products, stages).to_dict()
    for stage in data["stages"].values():
        if sizes := stage.pop("standard_volumes", None):
            price = stage.pop("standard_prices")[-1] / sizes[-1] ** 0.6
            stage |= {"min_volume": sizes[0], "max_volume": sizes[-1]}
            stage |= {"cost_coefficient": price, "cost_exponent": 0.6}
    return MultipurposePlant.from_dict(data)


def with_setups(plant, setup_time=40, batch_cost=20):
    keys = {"setup_time": setup_time, "batch_cost": batch_cost}
    return plant.replace({f"products.{p}.{k}": v for p in plant.products for k, v in keys.items()})
