"""Solves the convex relaxation of one node, and proves its bound."""
