"""Branch-and-bound on a program's discrete columns and on the ranges of its rewards."""
