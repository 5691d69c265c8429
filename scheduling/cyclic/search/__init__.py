"""Spatial branch-and-bound over a linear relaxation of the cycle."""
