"""Single-name and index CDS, their variants and options, and counterparties."""
