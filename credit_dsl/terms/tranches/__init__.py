"""Tranches, baskets, CDO-squared and base correlation curves."""
