"""The keys of a network file, their rules and their shorthands."""
