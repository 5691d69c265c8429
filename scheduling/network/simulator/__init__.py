"""The parts of the replay, which know nothing of any model."""
