"""Which products can run together, and how they share the horizon."""
