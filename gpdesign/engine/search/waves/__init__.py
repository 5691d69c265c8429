"""Branch-and-bound on dozens of nodes at once, for programs of up to a few hundred columns.

On `solvers.vertices` a node costs a small part of what it does on the tangent LP.
"""
