"""The parts of the CVXPY model, and the search that solves it."""
