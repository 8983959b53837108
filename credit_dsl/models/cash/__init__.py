"""Kernels for cash deals: the projection of loans, and the machine that runs a waterfall."""
