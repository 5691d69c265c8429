"""Relaxations whose bounds hold for every schedule, with any number of events."""
