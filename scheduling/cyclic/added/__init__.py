"""Constraints that a user adds to the PuLP model: their record, reader and check."""
