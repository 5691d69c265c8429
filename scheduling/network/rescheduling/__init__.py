"""Plans again from some time on, keeping what has started."""
