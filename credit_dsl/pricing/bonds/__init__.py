"""Bonds: their schedules, values, yields, spreads and risks."""
