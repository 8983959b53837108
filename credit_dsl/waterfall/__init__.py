"""Collateral projection, the rule interpreter and the ledger. Arrays are periods by paths."""
