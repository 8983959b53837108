"""Curves, copulas and kernels. Floats and arrays only."""
