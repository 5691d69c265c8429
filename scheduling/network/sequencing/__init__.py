"""Batching first, then sequencing: which batches to run, and then where and when."""
