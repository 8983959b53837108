"""Bonds, and the derivatives that are written on them."""
