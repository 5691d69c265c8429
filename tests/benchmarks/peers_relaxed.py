"""The relaxed multiproduct model in GPkit and in plain CVXPY, with the first demand as a parameter.

Each peer builds its model once. For each demand it gives the cost, units, volumes and batches.
Any other plant goes to CVXPY in the library's own formulation.
"""

from types import SimpleNamespace

import numpy as np

from gpdesign.multipurpose.design import arrays_of
from gpdesign.plant.inputs import bindable, traced

TOLERANCE = 1e-5


def arrays(plant):
    keys = ("cost_coefficient", "cost_exponent", "min_volume", "max_volume", "max_units")
    return SimpleNamespace(
        **{key: np.array([getattr(s, key) for s in plant.stages.values()], float) for key in keys},
        demand=np.array([product.demand for product in plant.products.values()]),
        size=arrays_of(plant).size_factors,
        time=arrays_of(plant).times,
        horizon=plant.horizon,
    )


def cvxpy_solutions(data, demands):
    """Flat index arrays and a parameter: CVXPY compiles once, and Clarabel solves each point."""
    import cvxpy as cp

    i, j = np.nonzero(data.size)
    units, volume = (cp.Variable(data.size.shape[1], pos=True) for _ in range(2))
    batch, cycle = (cp.Variable(len(data.demand), pos=True) for _ in range(2))
    demand = cp.Parameter(len(data.demand), pos=True)
    vessels = cp.multiply(units, cp.gmatmul(np.diag(data.cost_exponent), volume))
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(data.cost_coefficient, vessels))),
        [
            cp.multiply(data.size[i, j], batch[i]) <= volume[j],
            data.time[i, j] <= cp.multiply(cycle[i], units[j]),
            cp.sum(cp.multiply(demand, cycle) / batch) <= data.horizon,
            volume >= data.min_volume,
            volume <= data.max_volume,
            units >= 1,
            units <= data.max_units,
        ],
    )
    for value in demands:
        demand.value = np.array([value, *data.demand[1:]])
        problem.solve(gp=True, solver=cp.CLARABEL, ignore_dpp=len(demands) == 1)
        yield problem.value, units.value, volume.value, batch.value


def gpkit_solutions(data, demands):
    """GPkit's own sweep, on CVXOPT, its one free solver."""
    from gpkit import Model, Variable, VectorVariable

    products, stages = data.size.shape
    units, volume = VectorVariable(stages, "N"), VectorVariable(stages, "V")
    batch, cycle = VectorVariable(products, "B"), VectorVariable(products, "T")
    first = Variable("Q", demands[0])
    amounts, visits = [first, *data.demand[1:]], list(zip(*np.nonzero(data.size), strict=True))
    prices = zip(data.cost_coefficient, units, volume, data.cost_exponent, strict=True)
    model = Model(
        sum(a * n * v**power for a, n, v, power in prices),
        [
            [volume[j] >= data.size[i, j] * batch[i] for i, j in visits],
            [cycle[i] * units[j] >= data.time[i, j] for i, j in visits],
            sum(q * t / b for q, t, b in zip(amounts, cycle, batch, strict=True)) <= data.horizon,
            volume >= data.min_volume,
            volume <= data.max_volume,
            units >= 1,
            units <= data.max_units,
        ],
    )
    for found in model.sweep({first: demands}, solver="cvxopt", verbosity=0):
        values = (getattr(found[each], "magnitude", found[each]) for each in (units, volume, batch))
        yield found.cost, *map(np.asarray, values)


def passes(data, demand, cost, units, volume, batch):
    """Whether a peer's plant, allowing for its tolerance, makes this demand at its stated cost."""
    hours = [demand, *data.demand[1:]] @ ((data.time / units).max(axis=1) / batch)
    price = data.cost_coefficient @ (units * volume**data.cost_exponent)
    ratios = [
        hours / data.horizon,
        price / cost,
        (data.size * batch[:, None] / volume).max(),
        *(data.min_volume / volume),
        *(volume / data.max_volume),
        *(1 / units),
        *(units / data.max_units),
    ]
    return bool(max(ratios) <= 1 + TOLERANCE)


def on_our_model(model, plant, path, values):
    """CVXPY on the library's own formulation, in which only the input at `path` stays a parameter.

    `model` builds it from a plant. CVXPY compiles once, and Clarabel solves each point.
    """
    import cvxpy as cp

    built = model(traced(plant))
    problem = built.problem
    places = bindable(problem, 0.0)[path]
    varied = {parameter.id for parameter, _ in places}
    fixed = {id(p): cp.Constant(p.value) for p in problem.parameters() if p.id not in varied}
    parts = [part.tree_copy(fixed) for part in (problem.objective, *problem.constraints)]
    problem = cp.Problem(parts[0], parts[1:])
    for value in values:
        for parameter, place in places:
            parameter.value = np.where(np.arange(parameter.size) == place, value, parameter.value)
        yield problem.solve(gp=True, solver=cp.CLARABEL, enforce_dpp=True) - built.reward
