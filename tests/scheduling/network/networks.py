"""Small networks, named and random."""

import random

from scheduling.network.problem import NetworkProblem


def line(horizon=8, middle=None, product=None, variable_time=0.0, **keys):
    """Feed -> Make (1 h, up to 10) -> Middle -> Pack (2 h, up to 15) -> Product."""
    make = {"fixed_time": 1, "variable_time": variable_time, "max_batch": 10}
    pack = {"fixed_time": 2, "variable_time": variable_time, "max_batch": 15}
    return NetworkProblem(
        horizon=horizon,
        materials={
            "Feed": {"unlimited": True},
            "Middle": middle or {},
            "Product": product or {"price": 1},
        },
        tasks={
            "Make": {"consumes": {"Feed": 1}, "produces": {"Middle": 1}, "units": {"Pot": make}},
            "Pack": {"consumes": {"Middle": 1}, "produces": {"Product": 1}, "units": {"Bag": pack}},
        },
        **keys,
    )


def random_network(seed, *, horizon=5, variable=False, fixed_sizes=False):
    """A network that may have any feature. Times are whole numbers unless `variable`."""
    draw = random.Random(seed)

    def sometimes(chance, **keys):
        return keys if draw.random() < chance else {}

    def way():
        most = draw.choice([2, 4, 6])
        steam = {"Steam": {"fixed": draw.choice([0, 2]), "variable": draw.choice([0.5, 1])}}
        return {
            "fixed_time": draw.choice([1, 1, 2]),
            "variable_time": round(draw.uniform(0, 0.15), 3) if variable else 0,
            "max_batch": most,
            "min_batch": most if fixed_sizes else draw.choice([0, 0, most / 2]),
            **sometimes(0.3, utilities=steam),
            **sometimes(0.2, fixed_cost=1, variable_cost=0.25),
        }

    def task(consumes, produces):
        units = draw.sample(["U1", "U2", "U3"], draw.choice([1, 1, 2]))
        return {"consumes": consumes, "produces": produces, "units": {u: way() for u in units}}

    stores = [{}, {}, {"capacity": 0}, {"capacity": 3}, {"zero_wait": True}, {"price": -0.5}]
    makespan = draw.random() < 0.3
    materials = {
        "Feed": draw.choice([{"unlimited": True, "price": 0.5}, {"initial": 14}]),
        "A": draw.choice([*stores, {"initial": 2, "capacity": 4}]),
        "B": draw.choice(stores),
        "P": {"price": 3, **sometimes(0.9 if makespan else 0.2, demand=draw.choice([2, 4, 7]))},
        "Q": {"price": 4, **sometimes(0.2, demand=2), **sometimes(0.2, capacity=6)},
    }
    tasks = {
        "T1": task({"Feed": 1}, draw.choice([{"A": 1}, {"A": 1}, {"A": 0.5, "B": 0.5}])),
        "T2": task(draw.choice([{"Feed": 1}, {"A": 0.5, "Feed": 0.5}]), {"B": 1}),
        "T3": task({"A": 1}, {"P": 1}),
        "T4": task({"B": 1}, draw.choice([{"Q": 1}, {"Q": 0.5, "A": 0.5}])),
    }
    own = {u: [t for t in tasks if u in tasks[t]["units"]] for u in ("U1", "U2", "U3")}
    own = {unit: names for unit, names in own.items() if names}
    changeovers = {
        unit: {a: {b: draw.choice([0, 0, 1, 2]) for b in names} for a in names}
        for unit, names in own.items()
        if draw.random() < 0.3
    }
    tanks = sometimes(0.35, T={"capacity": 3, "materials": ["A", "B"]})
    tanks |= sometimes(0.15, V={"capacity": 2, "materials": draw.choice([["B"], ["A", "B"]])})
    down = draw.randrange(horizon)
    return NetworkProblem(
        horizon=horizon,
        objective="makespan" if makespan else "profit",
        materials=materials,
        tasks=tasks,
        changeovers=changeovers,
        tanks=tanks,
        utilities={"Steam": {"limit": draw.choice([4, 6, 8])}},
        downtime=sometimes(0.3, **{draw.choice(list(own)): [[down, down + 1]]}),
    )


def typical_network(products, stages, horizon, seed):
    """Products that pass through stages of one or two shared units, with variable times."""
    draw = random.Random(seed)
    sizes = [
        [draw.randrange(60, 200, 10) for _ in range(draw.randint(1, 2))] for _ in range(stages)
    ]
    materials, tasks = {"Feed": {"unlimited": True}}, {}
    for product in range(products):
        source = "Feed"
        for stage, volumes in enumerate(sizes):
            made, hours = f"M{product}{stage}", draw.uniform(0.8, 2.5)
            materials[made] = draw.choice([{}, {"capacity": 0}, {"capacity": 100}])
            tasks[f"T{product}{stage}"] = {
                "consumes": {source: 1},
                "produces": {made: 1},
                "units": {
                    f"U{stage}{unit}": {
                        "fixed_time": round(hours * 2 / 3, 3),
                        "variable_time": round(hours / 3 / volume, 5),
                        "max_batch": volume,
                    }
                    for unit, volume in enumerate(volumes)
                },
            }
            source = made
        # A limited market makes the plant mix its products.
        materials[source] = {"price": draw.randint(5, 12), "capacity": 80 * horizon / products}
    return NetworkProblem(horizon=horizon, materials=materials, tasks=tasks)


def in_other_units(problem, time, amount, money):
    """The same problem with every time, amount and sum of money multiplied."""
    factors = {
        **dict.fromkeys(("horizon", "fixed_time"), time),
        **dict.fromkeys(("initial", "capacity", "demand", "min_batch", "max_batch"), amount),
        **dict.fromkeys(("price", "variable_cost"), money / amount),
        "variable_time": time / amount,
        "variable": 1 / amount,
        "fixed_cost": money,
    }
    return problem.replace(
        {
            path: value * time
            if path.startswith(("changeovers", "downtime"))
            else value * factors.get(path.rpartition(".")[2], 1)
            for path, value in problem.inputs().items()
        }
    )


def renamed_and_reversed(problem):
    """The same problem with awkward names, and every table in the opposite order."""
    names = {*problem.materials, *problem.tasks, *problem.units, *problem.tanks, *problem.utilities}
    new = {name: f"é {'+' * place}/x" for place, name in enumerate(sorted(names))}

    def turned(node):
        if isinstance(node, dict):
            return {new.get(key, key): turned(node[key]) for key in reversed(node)}
        return [turned(item) for item in node] if isinstance(node, list) else new.get(node, node)

    return NetworkProblem.from_dict(turned(problem.to_dict()))
