"""Discount curves, issuers and portfolios, and the bumps that give their sensitivities."""
