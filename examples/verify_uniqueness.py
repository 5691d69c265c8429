"""Is the optimal design unique? Convexity fixes the cost, not every variable."""

from pathlib import Path

import cvxpy as cp

import gpdesign

plant = gpdesign.load(Path(__file__).with_name("multipurpose.toml"))
print(gpdesign.uniqueness(plant, best=3))

# C runs beside B. With little to make it has time to spare, so its batch size is open.
slack = gpdesign.uniqueness(plant.replace({"products.C.demand": 15_000}), best=0)
print(f"\nWith a tenth of the demand for C:\n{slack.headline()}")
for path in slack.varying:
    low, high = slack.ranges[path]
    first, second = (witness[path] for witness in slack.witnesses)
    print(f"  {path}: {low:.2f} to {high:.2f}; the witnesses have {first:.2f} and {second:.2f}")

# The same question about a geometric program of your own: cost is linear in total volume here.
units, volume = cp.Variable(pos=True, name="units"), cp.Variable(pos=True, name="volume")
problem = cp.Problem(
    cp.Minimize(250 * units * volume), [units * volume >= 2000, units >= 1, units <= 3]
)
print(f"\nA CVXPY problem:\n{dict(gpdesign.uniqueness(problem).ranges)}")
