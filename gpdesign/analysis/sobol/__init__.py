"""Global sensitivity: which inputs the spread of a result comes from."""
