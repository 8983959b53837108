"""Tranches, baskets and CDO-squared, with their implied correlations and deltas."""
