"""Builds each copula or contagion model from its terms and a portfolio's names."""
