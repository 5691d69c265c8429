"""Units of measure: read from text, converted to those of the problem, and shown again."""
