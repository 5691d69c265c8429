"""Branch-and-bound on dozens of nodes at once, for plants with only the papers' keys.

Without its batch sizes and cycle times, the merged model has a few columns for each stage and one
for each product. That is small enough for `solvers.vertices`, on which a node costs about a tenth
of what it does on the engine.
"""
