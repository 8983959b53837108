"""Discount and survival curves, and the CDS legs that they are bootstrapped from."""
