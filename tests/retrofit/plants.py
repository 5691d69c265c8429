"""Seeded retrofits, for tests and benchmarks."""

import numpy as np

from gpdesign.retrofit import RetrofitPlant


def random_retrofit(seed, products, stages, tanks=True, most_old=2, new_units=2, load=2.0):
    """A plant whose old units would need about `load` horizons to make all that can be sold."""
    rng = np.random.default_rng(seed)
    names = [f"S{j + 1}" for j in range(stages)]

    def by_stage(low, high):
        return dict(zip(names, rng.uniform(low, high, stages).round(1).tolist(), strict=True))

    def old_unit():
        volume = int(rng.integers(15, 41)) * 100
        return {"volume": volume, "resale_value": volume * int(rng.integers(5, 31))}

    def stage():
        return {
            "existing": {f"u{k + 1}": old_unit() for k in range(rng.integers(1, most_old + 1))},
            "max_new_units": new_units,
            "min_volume": 500,
            "max_volume": 4000,
            "fixed_cost": int(rng.integers(15, 41)) * 1000,
            "volume_cost": int(rng.integers(20, 56)),
        }

    def product():
        return {
            "profit": round(rng.uniform(0.15, 0.45) * max(stages / 4, 1), 2),
            "max_production": round(rng.uniform(0.5, 1.5) * load * 1.7e6 / products, -3),
            "size_factor": by_stage(1, 5),
            "processing_time": by_stage(2, 12),
        }

    tank = {"fixed_cost": 10_000, "volume_cost": 10, "max_volume": 15_000}
    tank |= {"max_batch_ratio": 3, "size_factor": 1}
    return RetrofitPlant(
        horizon=6000,
        stages={name: stage() for name in names},
        products={f"P{i + 1}": product() for i in range(products)},
        storage=dict.fromkeys(names[:-1] if tanks else (), tank),
    )


def odd_retrofit(seed, fixed_sizes=False, most_units=3):
    """A small plant that draws on every key. With `fixed_sizes`, no volume is left to choose."""
    rng = np.random.default_rng([seed, 5])
    stages = [f"S{j + 1}" for j in range(rng.integers(1, 4))]
    products = [f"P{i + 1}" for i in range(rng.integers(1, 4))]

    def pick(*options):
        return options[rng.integers(len(options))]

    def vessels(count):
        return {
            f"u{k + 1}": {
                "volume": pick(1000, 2000, int(rng.integers(5, 40)) * 100),
                "resale_value": pick(0, 20_000, int(rng.integers(1, 120)) * 1000),
            }
            for k in range(count)
        }

    def stage():
        old = int(pick(0, 1, 1, 2, 2, most_units))
        largest = pick(2000, 4000)
        return {
            "existing": vessels(old),
            "max_new_units": int(rng.integers(not old, most_units - old + 1)),
            "min_volume": largest if fixed_sizes else pick(0, 500, 1500),
            "max_volume": largest,
            "fixed_cost": pick(0, 5000, 30_000),
            "volume_cost": pick(0, 10, 25, 50),
            "max_groups": pick(None, None, None, 1, 2),
            "max_in_phase": pick(None, None, None, 1, 2),
        }

    def storage():
        return {
            "existing": vessels(pick(0, 0, 1, 2)),
            "max_volume": pick(0, 3000, 15_000),
            "fixed_cost": pick(0, 2000, 10_000),
            "volume_cost": 0 if fixed_sizes else pick(2, 10),
            "max_batch_ratio": pick(1, 1.3, 2, 3),
            "size_factor": {name: pick(0.5, 1, 2) for name in products},
        }

    def product():
        most = int(rng.integers(2, 30)) * 100_000 / len(products)
        return {
            "profit": pick(-0.1, 0, *rng.uniform(0.05, 0.8, 6).round(2).tolist()),
            "min_production": most * pick(0, 0, 0, 0.2, 0.6, 1),
            "max_production": most,
            "size_factor": {name: round(rng.uniform(1, 5), 1) for name in stages},
            "processing_time": {name: pick(4, 8, round(rng.uniform(1, 14), 1)) for name in stages},
        }

    return RetrofitPlant(
        horizon=6000,
        stages={name: stage() for name in stages},
        products={name: product() for name in products},
        storage={name: storage() for name in stages[:-1] if rng.random() < 0.6},
    )


def with_real_keys(plant, seed):
    """The plant with setup times, catalogues and a budget, each in some places or none."""
    rng, data = np.random.default_rng([seed, 6]), plant.to_dict()
    for product in data["products"].values():
        product["setup_time"] = float(rng.choice([0, 24, 400, 1500, 2500]))
    for site in (*data["stages"].values(), *data["storage"].values()):
        if site["max_volume"] and rng.random() < 0.5:
            sizes = site.pop("max_volume") * rng.choice([0.25, 0.4, 0.5, 0.8, 1], 2, replace=False)
            site.pop("min_volume", None)
            site["standard_volumes"] = sizes.tolist()
    if rng.random() < 0.6:
        data["max_investment"] = float(rng.choice([0, 30_000, 60_000, 100_000, 200_000]))
    return RetrofitPlant.from_dict(data)
