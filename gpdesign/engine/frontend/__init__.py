"""Reads a CVXPY expression tree into a `Program`."""
