"""Build a plant from arrays, look at the paper's model of it, and add a constraint of your own."""

import cvxpy as cp
import numpy as np

import gpdesign
from gpdesign.multipurpose import horizon_constraints, product_groups

# Products down, stages across; 0 where a product skips a stage.
plant = gpdesign.MultipurposePlant.from_arrays(
    products=["A", "B", "C"],
    stages=["reactor", "crystalliser", "still", "dryer"],
    horizon=6000,
    demand=[300_000, 180_000, 150_000],
    size_factor=np.array([[3, 4, 0, 2], [4, 0, 5, 0], [0, 3.5, 0, 3]]),
    processing_time=np.array([[16, 7, 0, 4], [12, 0, 5, 0], [0, 8, 0, 6]]),
    cost_coefficient=[500, 340, 250, 250],
    cost_exponent=0.6,
    min_volume=250,
    max_volume=4000,
    max_units=3,
)
print("Products that may run together:", product_groups(plant))
for constraint in horizon_constraints(plant):
    print(constraint)

design = gpdesign.solve(plant)
print(design)

# The model is a CVXPY geometric program. Here the site wants all vessels of one size.
model = gpdesign.formulate(plant)
alike = model.with_constraints(cp.max(model.volume) <= cp.min(model.volume)).solve()
print(f"\nWith vessels of one size it costs {alike.objective / design.objective - 1:.1%} more.")
