"""The description of a checked case."""
