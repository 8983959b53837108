"""Measures of the structural, intensity and rating models."""
