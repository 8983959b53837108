"""Structural, intensity and rating models of one name's default."""
