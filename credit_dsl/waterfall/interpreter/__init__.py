"""Runs a waterfall's rules, period by period, on every path."""
