"""Branch-and-bound on CVXPY models. Nothing here knows of plants."""
