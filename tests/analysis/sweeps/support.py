import csv

import gpdesign


def vessel(**stage):
    """One product on one stage: the cost is 100 N V^0.6, with N V = 6e6 / horizon."""
    limits = {"min_volume": 10, "max_volume": 1000, "max_units": 3} | stage
    return gpdesign.MultipurposePlant(
        horizon=6000,
        stages={"R": {"cost_coefficient": 100, "cost_exponent": 0.6, **limits}},
        products={"A": {"demand": 3e5, "size_factor": {"R": 2}, "processing_time": {"R": 10}}},
    )


def answers(sweep):
    return [{key: cell for key, cell in row.items() if key != "seconds"} for row in sweep.rows]


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))
