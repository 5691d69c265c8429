"""Whether an optimum is unique, and the best few integer designs."""
