"""Copulas, contagion models and CreditRisk+."""
