"""Loans and pools, with their default and prepayment assumptions."""
