"""Schedules and cash-flow legs, which both the curve bootstraps and the products use."""
