"""Seeded multiperiod plants."""

import random

from gpdesign import MultiperiodPlant


def growing_plant(seed, products, stages, periods, expansions=0, max_units=5, profit=0.0, load=0.6):
    """Demand that grows fourfold with expansions, and wavers either way.

    The last period takes about `load` of the largest plant. `profit` is the periods' total,
    beside the cost of that part of the largest plant.
    """
    draw = random.Random(seed)
    names = [f"R{j + 1}" for j in range(stages)]
    equipment = {
        name: {
            "cost_coefficient": draw.randrange(200, 700, 10),
            "cost_exponent": round(draw.uniform(0.5, 0.75), 2),
            "min_volume": 250,
            "max_volume": 15000,
            "max_units": max_units,
        }
        for name in names
    }
    recipes = {
        f"P{i + 1}": {
            "size_factor": {name: round(draw.uniform(0.7, 8), 2) for name in names},
            "processing_time": {name: round(draw.uniform(1, 12), 1) for name in names},
        }
        for i in range(products)
    }
    base = {name: draw.uniform(1, 4) for name in recipes}
    hours = sum(
        base[name] * max(r["size_factor"].values()) * max(r["processing_time"].values())
        for name, r in recipes.items()
    ) / (15000 * max_units)
    cost = sum(s["cost_coefficient"] * 15000 ** s["cost_exponent"] for s in equipment.values())
    listed = []
    for t in range(periods):
        growth = (1 + 3 * (t + 1) / periods) / 4 if expansions else 1
        scale = growth * load * 4000 / hours
        demand = {name: round(scale * base[name] * draw.uniform(0.8, 1.2)) for name in recipes}
        listed.append({"name": f"T{t + 1}", "horizon": 4000, "demand": demand})
        if profit:
            share = draw.uniform(0.5, 1.5) * profit / periods
            listed[-1] |= {"profit": share * load * max_units * cost, "max_extra_production": 1 / 3}
    starts = [periods * (k + 1) // (expansions + 1) for k in range(expansions)]
    factors = [1.1 ** (-10 * start / periods) for start in starts]
    chances = [
        {"period": f"T{start + 1}", "cost_factor": factor, "fixed_cost": 20000 * factor}
        for start, factor in zip(starts, factors, strict=True)
    ]
    return MultiperiodPlant(stages=equipment, products=recipes, periods=listed, expansions=chances)
