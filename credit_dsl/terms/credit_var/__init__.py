"""Obligors, and the models of their loss at one horizon."""
