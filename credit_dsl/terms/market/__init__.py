"""Discount curves, issuers, recovery conventions and portfolios."""
