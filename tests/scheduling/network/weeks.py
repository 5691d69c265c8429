"""Small random networks with orders, calendars and a plant that is already running."""

import random

from gpdesign import InputError
from scheduling.network.problem import NetworkProblem


def random_week(seed, *, ticks=8, fixed_sizes=True, variable=False):
    """A problem with any keys, and a tick that divides its times.

    Batches take whole pairs of ticks and each other time is odd now and then, so a grid that
    overlooks one of them is too coarse.
    """
    draw = random.Random(seed)
    tick = draw.choice([0.5, 0.5, 0.35, 1 / 3, 30])
    while True:
        try:
            return _Week(draw, tick, ticks, fixed_sizes, variable).problem(), tick
        except InputError:  # Such as a running batch that meets downtime.
            continue


def upset(problem, tick, seed):
    """The problem after a breakdown, a rush order or nothing, and the time of that."""
    draw, ticks = random.Random(f"upset {seed}"), round(problem.horizon / tick)
    now, data = tick * draw.randint(1, ticks // 2), problem.to_dict()
    if (kind := draw.choice(["breakdown", "rush", "rush", "nothing"])) == "breakdown":
        begin = max([now, *(batch.end for batch in problem.running)]) + tick * draw.choice([0, 1])
        windows = data.setdefault("downtime", {}).setdefault(draw.choice("UV"), [])
        windows.append([begin, begin + tick * draw.choice([1, 2])])
    elif kind == "rush":
        order = {"name": "Rush", "material": draw.choice("PQ"), "amount": 2, "due": now + tick}
        data["orders"].append(order | {"late_cost": 2 / tick})
    return NetworkProblem.from_dict(data), now


class _Week:
    def __init__(self, draw, tick, ticks, fixed_sizes, variable):
        self.draw, self.tick, self.ticks = draw, tick, ticks
        self.fixed_sizes, self.variable = fixed_sizes, variable
        self.busy = draw.choice([0.6, 1, 1.4])

    def maybe(self, chance, **keys):
        return keys if self.draw.random() < chance * self.busy else {}

    def time(self, low, high):
        count = self.draw.randint(low, high)
        return self.tick * (count if self.draw.random() < 0.4 else max(count // 2 * 2, low))

    def steps(self, values):
        times = sorted({0, self.time(1, self.ticks - 1), self.time(1, self.ticks - 1)})
        return [[time, self.draw.choice(values)] for time in times]

    def way(self):
        draw, most = self.draw, self.draw.choice([2, 2, 4])
        steam = {"Steam": {"fixed": draw.choice([1, 2]), "variable": draw.choice([0, 0.5])}}
        return {
            "fixed_time": self.tick * draw.choice([2, 2, 2, 4]),
            "variable_time": self.tick * draw.uniform(0, 0.3) * self.variable,
            "max_batch": most,
            "min_batch": most if self.fixed_sizes else draw.choice([0, 1]),
            **self.maybe(0.5, utilities=steam),
            **self.maybe(0.4, fixed_cost=1),
        }

    def task(self, consumes, produces, units):
        return {
            "consumes": consumes,
            "produces": produces,
            "units": {unit: self.way() for unit in units},
            **self.maybe(0.3, pausable=True),
            **self.maybe(0.2, output_times={next(iter(produces)): self.time(1, 2)}),
        }

    def problem(self):
        draw, maybe, ticks = self.draw, self.maybe, self.ticks
        makespan = draw.random() < 0.35
        storage = [
            {},
            {},
            {},
            {"capacity": 0},
            {"capacity": 2},
            {"zero_wait": True},
            {"initial": 2},
        ]
        materials = {
            "Feed": draw.choice([{"unlimited": True, "price": 0.5}, {"initial": 8}]),
            "A": draw.choice(storage) | maybe(0.3, max_wait=self.time(0, 4)),
            "P": {"price": 3, "demand": 2 * makespan}
            | maybe(0.3, max_sales=draw.choice([0, 3]))
            | maybe(0.15, max_wait=self.time(2, 5)),
            "Q": {"price": 2, "demand": draw.choice([0, 2]) * makespan} | maybe(0.2, capacity=4),
        }
        tasks = {
            "Mix": self.task({"Feed": 1}, draw.choice([{"A": 1}, {"A": 0.5, "Q": 0.5}]), ["U"]),
            "Cook": self.task({"A": 1}, {"P": 1}, draw.choice([["V"], ["V"], ["U", "V"]])),
            "Side": self.task({"Feed": 1}, {"Q": 1}, [draw.choice("UV")]),
        }
        steam = {"limit": draw.choice([4, 6, None])}
        steam |= maybe(0.3, limit=self.steps([2, 4, 6]))
        steam |= maybe(0.2, price=0.25 / self.tick)
        steam |= maybe(0.3, price=self.steps([x / self.tick for x in (-0.25, 0, 0.25, 1)]))
        keys = self.unit_keys(tasks)
        if "copies" in keys:  # A third unit gives an enumeration far more to try.
            ticks = self.ticks = min(ticks, 5)
        return NetworkProblem(
            horizon=self.tick * (ticks + draw.choice([0, 0, 1])),
            objective="makespan" if makespan else "profit",
            materials=materials,
            tasks=tasks,
            utilities={"Steam": steam},
            **maybe(0.1, tanks={"T": {"capacity": 4, "materials": ["A", "Q"]}}),
            **keys,
            **self.transfers(materials),
        )

    def unit_keys(self, tasks):
        draw, maybe, keys = self.draw, self.maybe, {}
        for unit in "UV":
            own = [name for name in tasks if unit in tasks[name]["units"]]
            begin, first = self.time(0, self.ticks - 1), self.time(1, 4)
            repeat = {"from": first, "to": first + self.time(1, 2), "every": self.time(4, 6)}
            tables = {
                **maybe(0.4, changeovers={a: {b: self.time(0, 2) for b in own} for a in own}),
                **maybe(
                    0.2, changeover_costs={a: {b: draw.choice([0, 3]) for b in own} for a in own}
                ),
                **maybe(0.4, changeover_utilities={"Steam": draw.choice([2, 3])}),
                **maybe(0.15, forbidden={draw.choice(own): [draw.choice(own)]}),
                **maybe(0.25, downtime=[[begin, begin + self.time(1, 2)]]),
                **maybe(0.15, repeating_downtime=[repeat]),
                **maybe(0.1 * ("copies" not in keys), copies=2),
            }
            task = draw.choice(own)
            size = tasks[task]["units"][unit]["max_batch"]
            if maybe(0.25, chosen=True):
                batch = {"task": task, "unit": unit, "size": size, "end": self.time(0, 3)}
                keys.setdefault("running", []).append(batch)
            else:
                tables |= maybe(0.3, last_task=task)
            for key, table in tables.items():
                keys.setdefault(key, {})[unit] = table
        return keys

    def transfers(self, materials):
        draw, orders = self.draw, []
        for place in range(draw.choice([0, 1, 1, 2])):
            order = {"material": draw.choice("PQQ"), "amount": draw.choice([1, 2])}
            order |= {"due": self.time(4, self.ticks)} | self.maybe(0.3, name=f"Order {place}")
            cost = draw.choice([0, 0.5, 3]) / self.tick
            orders.append(order | self.maybe(0.5, due=self.time(0, 5), late_cost=cost))
        stored = [name for name in ("Feed", "A") if not materials[name].get("unlimited")]
        delivery = {"material": draw.choice(stored), "amount": 2, "time": self.time(0, 6)}
        return {"orders": orders, **self.maybe(0.3, deliveries=[delivery])}
