"""Single-name and index CDS, their variants and options, and counterparty risk."""
