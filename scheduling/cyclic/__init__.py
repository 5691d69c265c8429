"""Cyclic scheduling of multistage continuous plants."""
