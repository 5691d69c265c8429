"""Rows that no solution breaks, but that cut off points between the allowed discrete values."""
