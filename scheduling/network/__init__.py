"""Short-term scheduling of state-task networks."""
