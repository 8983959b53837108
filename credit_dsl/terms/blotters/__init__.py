"""A desk's positions, read from a file."""
