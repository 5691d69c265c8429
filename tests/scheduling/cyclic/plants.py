"""Seeded plants for tests and benchmarks."""

import random

from scheduling.cyclic.problem import CyclicProblem


def typical_plant(products, stages, seed):
    """A plant with figures like those of Alle and Pinto (2002), and half its time to spare."""
    draw = random.Random(f"typical {products} {stages} {seed}")
    names = [f"P{number}" for number in range(1, products + 1)]
    line = [f"S{number}" for number in range(1, stages + 1)]

    def product():
        return {
            "price": draw.randint(280, 340),
            "demand_rate": round(draw.uniform(0.2, 0.8) / products, 4),
            "feed_cost": 30,
            "holding_cost": round(draw.uniform(0.05, 0.25), 2),
            "min_rate": dict.fromkeys(line, 0.8),
            "max_rate": {stage: round(draw.uniform(1.1, 1.5), 2) for stage in line},
            "yield_constant": {stage: draw.choice([10, 20, 1000]) for stage in line},
            "operating_cost": {stage: draw.randint(10, 30) for stage in line},
            "tank_capacity": dict.fromkeys(line[:-1], 10),
            "tank_cost": dict.fromkeys(line[:-1], 10),
        }

    def table(value):
        return {a: {b: value() for b in names if b != a} for a in names}

    return CyclicProblem(
        stages=line,
        max_cycle_time=1400,
        products={name: product() for name in names},
        transition_time={stage: table(lambda: draw.randint(1, 10)) for stage in line},
        transition_cost=table(lambda: 1000 * draw.randint(3, 20)),
    )


def odd_plant(seed, most_products=4, most_stages=3):
    """A small plant with any mix of the awkward features. Some have no schedule at all."""
    draw = random.Random(f"odd {seed}")
    names = list("ABCDEFGH"[: draw.randint(1, most_products)])
    line = [f"S{number}" for number in range(1, draw.randint(1, most_stages) + 1)]
    load = draw.choice([0.1, 0.5, 0.5, 0.9])

    def some(stages, values):
        return {stage: draw.choice(values) for stage in stages if draw.random() < 0.8}

    def product():
        slowest = {stage: round(draw.uniform(0.6, 1.2), 2) for stage in line}
        return {
            "price": draw.choice([40, 200, 300, 300, 330]),
            "demand_rate": round(draw.choice([0, 1, 1, 1]) * draw.random() * load / len(names), 4),
            "feed_cost": draw.choice([0, 30]),
            "holding_cost": draw.choice([0, 0.1, 0.3, 2]),
            "min_rate": slowest,
            "max_rate": {stage: slowest[stage] * draw.choice([1, 1.2, 2, 2]) for stage in line},
            "yield_constant": some(line, [3, 10, 1000]),
            "operating_cost": some(line, [5, 25, 60]),
            "tank_capacity": some(line[:-1], [0, 3, 10, 10, 10, 60, 60, 500]),
            "tank_cost": some(line[:-1], [1, 10, 100]),
        }

    allowed = [(a, b) for a in names for b in names if a != b and draw.random() < 0.93]

    def table(most):
        return {a: {b: draw.randint(0, most) for x, b in allowed if x == a} for a in names}

    longest = draw.choice([100, 800, 3000])
    return CyclicProblem(
        stages=line,
        min_cycle_time=draw.choice([0, 0, 0, longest / 2, longest]),
        max_cycle_time=longest,
        free_start=draw.random() < 0.25,
        products={name: product() for name in names},
        transition_time={stage: table(draw.choice([0, 10, 10])) for stage in line},
        transition_cost=table(draw.choice([0, 2000, 20000, 20000])),
    )


def without_transitions(problem, pairs):
    data = problem.to_dict()
    for before, after in pairs:
        del data["transition_cost"][before][after]
    return CyclicProblem.from_dict(data)
