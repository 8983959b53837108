"""Expressions valued at many points: every combination of some values, or the rows of a file."""
