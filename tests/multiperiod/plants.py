"""Seeded multiperiod plants."""

import random

from gpdesign import MultiperiodPlant
from gpdesign.multiperiod.volume_search import route

_FITS_BOXES = route._fits_boxes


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


def with_stepped_vessels(plant, seed):
    """A growing plant in which most stages have a catalogue, or several vessels in phase."""
    draw, sizes = random.Random(seed), [500, 1000, 2500, 4000, 6300, 8000, 10000, 15000]
    listed = {"standard_volumes": sizes, "min_volume": None, "max_volume": None}
    shared = [{"max_in_phase": 3, "min_volume": v, "max_volume": 5000} for v in (250, 4000)]
    kinds = [listed, listed, listed, *shared, {}]
    return plant.replace(
        {f"stages.{name}.{k}": v for name in plant.stages for k, v in draw.choice(kinds).items()}
    )


def odd_plant(seed, stages=None, most_units=3, most_expansions=2, in_phase=True):
    """A small plant that uses a random share of every key, and may be infeasible."""
    draw = random.Random(seed)

    def sometimes(chance, **keys):
        return keys if draw.random() < chance else {}

    def stage():
        sizes = {
            "min_volume": draw.choice([100, 100, 900]),
            "max_volume": draw.choice([3000, 6000]),
        }
        return {
            "cost_coefficient": draw.uniform(100, 600),
            "cost_exponent": draw.choice([0.4, 0.6, 0.6, 0.8, 1, 1.2]),
            "max_units": draw.randint(2, most_units),
            **(sometimes(0.15, standard_volumes=[800, 2000, 5000]) or sizes),
            **sometimes(0.1, min_units=2),
            **sometimes(0.1 * in_phase, max_in_phase=2),
        }

    def product():
        route = [name for name in equipment if draw.random() < 0.85] or list(equipment)
        return {
            "size_factor": {name: draw.uniform(1, 5) for name in route},
            "processing_time": {name: draw.uniform(2, 12) for name in route},
            **sometimes(0.15, min_batch=draw.uniform(100, 700)),
            **sometimes(0.15, max_batch=draw.uniform(700, 1500)),
        }

    def period(t):
        scale, name = draw.uniform(0.3, 1) * (1 + t) / count / len(recipes), draw.choice([*recipes])
        change = {name: {draw.choice([*recipes[name]["size_factor"]]): draw.uniform(1, 9)}}
        return {
            "name": f"T{t + 1}",
            "horizon": draw.choice([3000, 4000]),
            "demand": {n: scale * draw.uniform(4e5, 16e5) for n in recipes if draw.random() < 0.85},
            **sometimes(earning, profit=draw.uniform(0, 3e5) / count),
            **sometimes(0.8, max_extra_production=draw.choice([0.2, 0.5, 1.5])),
            **sometimes(0.1, size_factor=change),
            **sometimes(0.1, processing_time=change),
        }

    equipment = {f"R{j + 1}": stage() for j in range(stages or draw.randint(1, 2))}
    recipes = {f"P{i + 1}": product() for i in range(draw.randint(1, 3))}
    count, earning = draw.randint(1, most_expansions + 3), draw.choice([0, 0.8])
    starts = sorted(draw.sample(range(1, count), min(count - 1, draw.randint(0, most_expansions))))
    factor, chances = 1.0, []
    for start in starts:
        factor *= draw.choice([1, 0.9, 0.7, 0.7])
        charge = sometimes(0.7, fixed_cost=draw.uniform(0, 15000))
        chances.append({"period": f"T{start + 1}", "cost_factor": factor, **charge})
    periods = [period(t) for t in range(count)]
    return MultiperiodPlant(stages=equipment, products=recipes, periods=periods, expansions=chances)


def one_vessel(**period):
    """One product on one stage, whose optimum is known in closed form."""
    stage = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 250, "max_volume": 10000}
    return MultiperiodPlant(
        stages={"R1": stage},
        products={"A": {"size_factor": {"R1": 2}, "processing_time": {"R1": 10}}},
        periods=[{"name": "T1", "horizon": 6000, "demand": {"A": 600000}, **period}],
    )


def choose_boxes(monkeypatch, wanted):
    """Have the search on boxes take every plant that it can, or none."""
    name, answer = ("_is_hard", True) if wanted else ("_fits_boxes", False)
    monkeypatch.setattr(route, "_fits_boxes", _FITS_BOXES)
    monkeypatch.setattr(route, name, lambda *_: answer)
