"""Checked expressions as data, and their evaluation on numbers, tables and arrays of paths."""
