"""Numerical methods that know no finance: roots, quadrature and the normal distribution."""
