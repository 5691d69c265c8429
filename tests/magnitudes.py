"""Any plant as real ones come: in other units, with loose limits, or with one tiny product."""

MASSES = 1e-6, 1e-3, 1, 1e3  # From kilograms to kilotonnes, tonnes and grams.
VOLUMES = 1e-3, 1, 1e3
TIMES = 1 / 8760, 1 / 24, 1, 60, 3600  # From hours to years, days, minutes and seconds.
MONIES = 1e-6, 1, 100

# By key, the powers of mass, volume, time and money.
DIMENSIONS = {
    **dict.fromkeys(["horizon", "processing_time", "transition_time", "setup_time"], (0, 0, 1, 0)),
    **dict.fromkeys(["min_cycle_time", "max_cycle_time"], (0, 0, 1, 0)),
    **dict.fromkeys(["min_volume", "max_volume", "standard_volumes", "volume"], (0, 1, 0, 0)),
    **dict.fromkeys(["demand", "min_batch", "max_batch", "tank_capacity"], (1, 0, 0, 0)),
    **dict.fromkeys(["min_production", "max_production"], (1, 0, 0, 0)),
    **dict.fromkeys(["demand_rate", "min_rate", "max_rate", "yield_constant"], (1, 0, -1, 0)),
    **dict.fromkeys(["price", "feed_cost", "tank_cost"], (-1, 0, 0, 1)),
    **dict.fromkeys(["fixed_cost", "resale_value", "transition_cost", "profit"], (0, 0, 0, 1)),
    **dict.fromkeys(["standard_prices", "batch_cost"], (0, 0, 0, 1)),
    **dict.fromkeys(["size_factor", "duty_factor"], (-1, 1, 0, 0)),
    "demand_sd": (1, 0, 0, 0),
    "volume_cost": (0, -1, 0, 1),
    "holding_cost": (-1, 0, -1, 1),
    "operating_cost": (-2, 0, 1, 1),
}


def in_units(plant, mass, volume, time, money):
    """The same plant, and the factor by which its objective grows."""
    inputs, changes = plant.inputs(), {}
    for path, value in inputs.items():
        powers = next((DIMENSIONS[key] for key in path.split(".") if key in DIMENSIONS), None)
        if path.endswith("cost_coefficient"):
            exponent = inputs[path.replace("coefficient", "exponent")]
            is_rate = path.replace("cost_coefficient", "max_rate") in inputs
            powers = 0, -exponent, exponent * is_rate, 1
        elif path.startswith("stages") and path.endswith("_rate"):
            powers = 0, 1, -1, 0
        elif ".variable_time." in path:
            powers = -inputs.get(f"stages.{path.split('.')[-1]}.time_exponent", 1), 0, 1, 0
        elif plant.kind == "retrofit" and path.endswith("profit"):
            powers = DIMENSIONS["price"]
        if powers:
            a, b, c, d = powers
            changes[path] = value * mass**a * volume**b * time**c * money**d
    return plant.replace(changes), money / time if plant.kind == "cyclic" else money


def in_random_units(plant, draw):
    return in_units(plant, *map(draw.choice, (MASSES, VOLUMES, TIMES, MONIES)))


def loosened(plant, draw):
    """Some upper limits become a way to say "no limit". No solution is lost."""
    keys = "max_volume", "max_batch", "max_cycle_time", *["max_rate"] * (plant.kind != "cyclic")
    limits = [path for path, value in plant.inputs().items() if path.endswith(keys) and value]
    return plant.replace({path: draw.choice([1e6, 1e9]) for path in limits if draw.random() < 0.6})


def with_a_tiny_product(plant, draw):
    name, factor = draw.choice(list(plant.products)), draw.choice([1e-4, 1e-6, 1e-9])
    keys = "demand", "demand_sd", "demand_rate", "min_production", "max_production"
    ends = tuple(end for key in keys for end in (f".{name}.{key}", f".{key}.{name}"))
    return plant.replace({p: v * factor for p, v in plant.inputs().items() if p.endswith(ends)})
