"""The convex relaxation of a retrofit."""
