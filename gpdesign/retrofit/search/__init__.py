"""Branch-and-bound on the equipment."""
