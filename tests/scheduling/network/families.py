"""Generated plants of any size, for the search's tests and benchmarks. Times are whole hours."""

import random

from scheduling.network.problem import NetworkProblem

WEEKENDS = [{"from": 120, "to": 168, "every": 168}]


def _lines(routes, stores, **keys):
    """`routes` has, by product, each step's units; `stores(product, step)` is what that makes."""
    materials, tasks = {}, {}
    for product, steps in routes.items():
        for step, units in enumerate(steps):
            materials[f"{product}_{step}"] = stores(product, step)
            tasks[f"Make{product}_{step}"] = {
                "consumes": {f"{product}_{step - 1}": 1} if step else {},
                "produces": {f"{product}_{step}": 1},
                "units": units,
            }
    return NetworkProblem(materials=materials, tasks=tasks, **keys)


def _way(hours, size=1):
    return {"fixed_time": hours, "min_batch": size, "max_batch": size}


def _washes(routes, hours):
    """By unit, a changeover of `hours()` between any two products."""
    own = {}
    for product, steps in routes.items():
        for step, units in enumerate(steps):
            for unit in units:
                own.setdefault(unit, []).append(f"Make{product}_{step}")
    return {
        unit: {a: {b: hours() for b in tasks if b != a} for a in tasks}
        for unit, tasks in own.items()
    }


def brewery(batches, seed):
    """Brew, ferment and fill with no storage; the brewhouse and filler stop at weekends."""
    draw, brews = random.Random(seed), batches // 3
    beers, vessels = min(3 + brews // 20, 8), min(4 + brews // 8, 20)
    routes = {
        f"Beer{k}": [
            {"Brewhouse": {"fixed_time": draw.choice([6, 8, 10]), "max_batch": 100}},
            {"Vessel": {"fixed_time": 24 * draw.randint(5, 14), "min_batch": 50, "max_batch": 100}},
            {"Filler": {"fixed_time": draw.choice([6, 8, 12]), "max_batch": 100}},
        ]
        for k in range(beers)
    }
    chosen = [*routes, *draw.choices(list(routes), k=brews - beers)]
    return _lines(
        routes,
        lambda beer, step: [
            {"zero_wait": True},
            {"capacity": 0},
            {"demand": 100 * chosen.count(beer)},
        ][step],
        horizon=168 * (6 + 4 * brews // vessels),
        objective="makespan",
        copies={"Vessel": vessels},
        repeating_downtime={"Brewhouse": WEEKENDS, "Filler": WEEKENDS},
    )


def job_shop(batches, seed, between=None):
    """Each job visits every machine once. `between` is the material between two of its steps."""
    draw, machines = random.Random(seed), 5 if batches < 100 else 10 if batches < 600 else 20
    routes = {
        f"Job{k}": [
            {f"M{m}": _way(draw.randint(1, 99))} for m in draw.sample(range(machines), machines)
        ]
        for k in range(batches // machines)
    }
    return _lines(
        routes,
        lambda _, step: {"demand": 1} if step == machines - 1 else between or {},
        horizon=100 * batches,
        objective="makespan",
    )


def blocking_shop(batches, seed):
    return job_shop(batches, seed, {"capacity": 0})


def flow_line(batches, seed):
    """Three stages of one or two units, with changeovers that depend on the sequence."""
    draw, lots = random.Random(seed), batches // 3
    widths = [draw.randint(1, 2) for _ in range(3)]
    routes = {
        f"P{k}": [
            {f"S{stage}U{unit}": _way(draw.randint(2, 9) * width, 10) for unit in range(width)}
            for stage, width in enumerate(widths)
        ]
        for k in range(min(4 + lots // 8, 20))
    }
    chosen = [*routes, *draw.choices(list(routes), k=lots - len(routes))]
    return _lines(
        routes,
        lambda product, step: {"demand": 10 * chosen.count(product)} if step == 2 else {},
        horizon=30 * lots,
        objective="makespan",
        changeovers=_washes(routes, lambda: draw.randint(2, 12)),
    )


def recycle_network(batches, seed, variable=False):
    """Two reactors and a still that sends part of its batch back, after Kondili et al. (1993)."""
    draw = random.Random(seed)

    def way(hours, size):
        times = {"fixed_time": round(hours * 2 / 3, 3), "variable_time": round(hours / 3 / size, 5)}
        return (times if variable else {"fixed_time": hours}) | {"max_batch": size}

    def task(consumes, produces, units):
        hours = draw.randint(1, 3)
        return {
            "consumes": consumes,
            "produces": produces,
            "units": {u: way(hours, sizes[u]) for u in units},
        }

    sizes = {unit: draw.randrange(50, 130, 10) for unit in ("Heater", "R1", "R2")} | {"Still": 200}
    hot, sold, back = (draw.choice(x) for x in ([0.3, 0.4, 0.5], [0.3, 0.4, 0.5], [0.1, 0.2, 0.3]))
    materials = {
        name: {"capacity": draw.randrange(50, 250, 50)} for name in ("Hot", "Base", "Mid", "Crude")
    }
    materials |= {name: {"price": draw.randint(8, 14)} for name in ("Light", "Pure")}
    reactors = "R1", "R2"
    tasks = {
        "Heat": task({}, {"Hot": 1}, ["Heater"]),
        "React1": task({}, {"Base": 1}, reactors),
        "React2": task({"Hot": hot, "Base": 1 - hot}, {"Light": sold, "Mid": 1 - sold}, reactors),
        "React3": task({"Mid": 0.8}, {"Crude": 1}, reactors),
        "Distil": task({"Crude": 1}, {"Pure": 1 - back, "Mid": back}, ["Still"]),
    }
    return NetworkProblem(horizon=round(batches * 0.7), materials=materials, tasks=tasks)


def order_book(orders, seed):
    """Four weeks of orders on 20 units in three stages, with weekends, cleaning and late costs."""
    draw, widths = random.Random(seed), (6, 8, 6)
    routes = {
        f"P{k}": [
            {
                f"S{stage}U{unit}": _way(draw.randint(6, 16) * width // 6, 10)
                for unit in sorted(draw.sample(range(width), 3))
            }
            for stage, width in enumerate(widths)
        ]
        for k in range(25)
    }
    washes, last = _washes(routes, lambda: draw.randint(1, 4)), 48 + 2.7 * orders
    book = [
        {
            "material": f"{draw.choice(list(routes))}_2",
            "amount": 10,
            "due": round(draw.uniform(48, last)),
            "late_cost": draw.randint(1, 5),
        }
        for _ in range(orders)
    ]
    return _lines(
        routes,
        lambda *_: {},
        horizon=672,
        orders=book,
        changeovers=washes,
        changeover_costs={
            u: {a: {b: 5 * x for b, x in row.items()} for a, row in table.items()}
            for u, table in washes.items()
        },
        repeating_downtime={unit: WEEKENDS for unit in washes if unit.startswith("S2")},
    )


def random_lines(seed):
    """Two short recipes with any storage, sizes, orders, calendar and changeovers."""
    draw, units = random.Random(seed), ["U1", "U2", "U3"]
    horizon, stiff, makespan = 12, draw.random() < 0.5, draw.random() < 0.5

    def way():
        most = 2 if stiff else draw.choice([2, 2, 3, 4])
        steam = {"utilities": {"Steam": {"fixed": 1, "variable": draw.choice([0, 0.25])}}}
        return {
            "fixed_time": draw.randint(1, 3),
            "min_batch": most if stiff else draw.choice([0, 1, most]),
            "max_batch": most,
            "fixed_cost": draw.choice([0, 1]),
            "variable_cost": draw.choice([0, 0.5]),
        } | draw.choice([{}, {}, steam])

    def store(_, step):
        between = [{}, {"capacity": 0}, {"capacity": 2}, {"zero_wait": True}, {"max_wait": 1}]
        return draw.choice(between) if step == 0 else {"demand": draw.choice([0, 2, 3])}

    routes = {
        product: [
            {unit: way() for unit in draw.sample(units, draw.randint(1, 2))} for _ in range(2)
        ]
        for product in "AB"
    }
    washes = _washes(routes, lambda: draw.choice([0, 1, 3]))
    some = {unit: table for unit, table in washes.items() if draw.random() < 0.4}
    orders = [
        {
            "material": draw.choice(["A_1", "B_1"]),
            "amount": draw.choice([1, 2, 2]),
            "due": draw.randint(3, 9),
        }
        | draw.choice([{}, {"late_cost": 1}, {"late_cost": 2}])
        for _ in range(draw.randint(0, 2))
    ]
    stop = draw.randint(1, 6)
    problem = _lines(
        routes,
        store,
        horizon=horizon,
        objective="makespan" if makespan else "profit",
        orders=orders,
        changeovers=some,
        changeover_costs=draw.choice([{}, some]),
        changeover_utilities={unit: {"Steam": 1} for unit in some if draw.random() < 0.3},
        downtime={unit: [[stop, stop + 2]] for unit in washes if draw.random() < 0.3},
        utilities={
            "Steam": {
                "limit": draw.choice([2, [[0, 3], [4, 2]]]),
                "price": draw.choice([0, 1, [[0, 2], [5, 1]]]),
            }
        },
    )
    changes = {f"tasks.{task}.pausable": True for task in problem.tasks if draw.random() < 0.3}
    if draw.random() < 0.2:
        changes["tasks.MakeA_0.output_times"] = {"A_0": 1}
    if draw.random() < 0.2:
        changes["tasks.MakeA_1.consumes"] = {"A_0": 1, "B_0": draw.choice([0.5, 1])}
    return problem.replace(changes)
