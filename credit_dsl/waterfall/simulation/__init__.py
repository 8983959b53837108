"""Runs a deal on many paths of correlated defaults."""
