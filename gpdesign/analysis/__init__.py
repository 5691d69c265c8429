"""What to ask about a design: how firm it is, what drives it, and what else it could do."""
