"""The ways to look for the best schedule, and to prove it."""
