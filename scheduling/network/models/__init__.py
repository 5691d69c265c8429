"""The MILP formulations of a network, in PuLP."""
