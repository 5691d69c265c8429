"""Numerical tools that know neither CVXPY nor plants. Only these import a solver."""
