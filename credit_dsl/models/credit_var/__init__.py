"""A portfolio's loss at one horizon, and each obligor's contribution to it."""
